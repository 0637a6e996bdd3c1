#include "core/sketch/decimal_text.hpp"

#include <charconv>
#include <cstdlib>

#include "core/sketch/wire.hpp"

namespace cascade {
namespace {

constexpr int kDigitsPerGroup = 4;
constexpr std::array<std::uint16_t, kDigitsPerGroup> kPlaceValues = {1, 10, 100, 1000};
constexpr int kMostZerosWritten = 20;

Array<char> digits_of(const Decimal& decimal) {
  Array<char> digits;
  for (const std::uint16_t group : decimal.groups) {
    for (std::size_t place = kDigitsPerGroup; place-- > 0;) {
      const int digit = group / kPlaceValues[place] % 10;
      if (digit != 0 || !digits.empty()) {
        digits.push_back(static_cast<char>('0' + digit));
      }
    }
  }
  return digits;
}

[[noreturn]] void fail_on_range() { throw FormatError("a weight's exponent is out of range"); }

int parse_exponent(std::string_view text) {
  text.remove_prefix(text.starts_with('+') ? 1 : 0);
  int exponent = 0;
  if (std::from_chars(text.data(), text.data() + text.size(), exponent).ec != std::errc()) {
    fail_on_range();
  }
  return exponent;
}

}  // namespace

Array<char> to_text(const Decimal& decimal) {
  const Array<char> padded = digits_of(decimal);
  std::span<const char> digits = padded.view();
  int exponent = kDigitsPerGroup * decimal.exponent;
  for (; !digits.empty() && digits.back() == '0'; ++exponent) {
    digits = digits.first(digits.size() - 1);
  }
  const int whole_digits = static_cast<int>(digits.size()) + exponent;

  Array<char> text;
  const auto append_zeros = [&](int count) { text.append(Array<char>(count, '0').view()); };
  if (digits.empty()) {
    append_zeros(1);
  } else if (exponent > kMostZerosWritten || whole_digits < -kMostZerosWritten) {
    std::array<char, 16> suffix{'e'};
    text.append(digits);
    text.append({suffix.data(), std::to_chars(&suffix[1], &suffix.back(), exponent).ptr});
  } else if (exponent >= 0) {
    text.append(digits);
    append_zeros(exponent);
  } else {
    const std::size_t before_point = std::max(whole_digits, 0);
    append_zeros(before_point == 0 ? 1 : 0);
    text.append(digits.first(before_point));
    text.push_back('.');
    append_zeros(std::max(-whole_digits, 0));
    text.append(digits.subspan(before_point));
  }
  text.push_back('\0');
  return text;
}

Decimal parse_decimal(std::string_view number) {
  if (number.starts_with('-')) {
    throw FormatError("a weight is negative");
  }
  const std::size_t mark = number.find_first_of("eE");
  const std::string_view mantissa = number.substr(0, mark);
  const std::int64_t exponent =
      mark == std::string_view::npos ? 0 : parse_exponent(number.substr(mark + 1));
  const std::size_t first = mantissa.find_first_not_of("0.");
  if (first == std::string_view::npos) {
    return {};
  }
  const std::size_t last = mantissa.find_last_not_of("0.");
  const auto point = static_cast<std::int64_t>(std::min(mantissa.find('.'), mantissa.size()));
  const auto power_at = [=](std::size_t index) {
    const std::int64_t distance = point - static_cast<std::int64_t>(index);
    return exponent + (distance > 0 ? distance - 1 : distance);
  };

  const std::int64_t highest = power_at(first) >> 2;
  const std::int64_t lowest = power_at(last) >> 2;
  if (lowest < kMinGroupExponent || highest >= kMaxGroupExponent) {
    fail_on_range();
  }
  Decimal decimal{Array<std::uint16_t>(highest - lowest + 1, 0), static_cast<int>(lowest)};
  for (std::size_t i = first; i <= last; ++i) {
    if (mantissa[i] != '.') {
      const std::int64_t power = power_at(i);
      decimal.groups[highest - (power >> 2)] += (mantissa[i] - '0') * kPlaceValues[power & 3];
    }
  }
  return decimal;
}

// PostgreSQL keeps LC_NUMERIC at "C".
double nearest_double(Weight weight) {
  return weight.is_binary() ? weight.as_double()
                            : std::strtod(to_text(Decimal::of(weight)).data(), nullptr);
}

}  // namespace cascade

#include "core/exact/decimal.hpp"

#include <cassert>

#include "core/exact/big_integer.hpp"

namespace cascade {
namespace {

Decimal from_limbs(std::span<const std::uint64_t> lowest_first, int exponent) {
  Decimal decimal{Array<std::uint16_t>(lowest_first.size() * kGroupsPerLimb), exponent};
  std::size_t next = decimal.groups.size();
  for (std::uint64_t limb : lowest_first) {
    for (int i = 0; i < kGroupsPerLimb; ++i, limb /= kGroupBase) {
      decimal.groups[--next] = limb % kGroupBase;
    }
  }
  decimal.trim();
  return decimal;
}

// 2^-16 is 5^16 * 10^-16, so every 16 binary places become one decimal limb.
void add_binary(const Limbs<BinaryRadix>& binary, Limbs<DecimalRadix>& decimal) {
  constexpr std::uint64_t kFiveToThe16 = 152'587'890'625;
  BigInteger integer = to_integer(binary);
  int position = 0;
  int exponent = 64 * binary.lowest() - ExactSum::kBinaryOffset;
  for (; exponent < 0; exponent += 16, --position) {
    integer *= kFiveToThe16;
  }
  integer <<= exponent;
  for (; !integer.is_zero(); integer /= DecimalRadix::kBase, ++position) {
    decimal.add(position, integer_modulus(integer, DecimalRadix::kBase), 0);
  }
}

}  // namespace

Decimal Decimal::of(Weight weight) {
  if (weight.is_zero()) {
    return {};
  }
  if (weight.is_long()) {
    Decimal decimal{{}, weight.as_long_decimal().exponent};
    decimal.groups.append(weight.as_long_decimal().groups());
    decimal.trim();
    return decimal;
  }
  if (!weight.is_binary()) {
    const Scaled scaled = weight.as_short_decimal();
    return from_limbs({&scaled.significand, 1}, scaled.exponent);
  }
  if (weight.is_small_integer()) {
    const auto integer = static_cast<std::uint64_t>(weight.as_double());
    return from_limbs({&integer, 1}, 0);
  }
  ExactSum sum;
  sum.add(weight);
  return of(sum);
}

Decimal Decimal::of(const ExactSum& sum) {
  if (sum.is_zero()) {
    return {};
  }
  Limbs<DecimalRadix> limbs;
  limbs.add(sum.decimal_part());
  add_binary(sum.binary_part(), limbs);
  return from_limbs(limbs.view(), kGroupsPerLimb * limbs.lowest());
}

std::optional<Decimal> Decimal::minus(const Decimal& other) const {
  const auto end_of = [](const Decimal& d) {
    return d.exponent + static_cast<int>(d.groups.size());
  };
  const auto group_of = [&](const Decimal& d, int power) {
    return d.exponent <= power && power < end_of(d) ? d.groups[end_of(d) - 1 - power] : 0;
  };
  const int begin = std::min(exponent, other.exponent);
  const int end = std::max(end_of(*this), end_of(other));
  Decimal difference{Array<std::uint16_t>(end - begin), begin};
  int borrow = 0;
  for (int power = begin; power < end; ++power) {
    const int group = group_of(*this, power) - group_of(other, power) - borrow;
    borrow = group < 0 ? 1 : 0;
    difference.groups[end - 1 - power] =
        static_cast<std::uint16_t>(group + borrow * int{kGroupBase});
  }
  difference.trim();
  return borrow == 0 ? std::optional(std::move(difference)) : std::nullopt;
}

Decimal Decimal::over(std::uint64_t divisor, std::size_t size) const {
  assert(divisor > 0);
  Decimal quotient{{}, exponent + static_cast<int>(groups.size())};
  std::uint64_t rest = 0;
  for (std::size_t i = 0; quotient.groups.size() < size && (i < groups.size() || rest != 0); ++i) {
    rest = rest * kGroupBase + (i < groups.size() ? groups[i] : 0);
    if (rest >= divisor || !quotient.groups.empty()) {
      quotient.groups.push_back(static_cast<std::uint16_t>(rest / divisor));
    }
    rest %= divisor;
    --quotient.exponent;
  }
  quotient.trim();
  return quotient;
}

void Decimal::trim() {
  std::size_t end = groups.size();
  for (; end > 0 && groups[end - 1] == 0; --end) {
    ++exponent;
  }
  std::size_t begin = 0;
  while (begin < end && groups[begin] == 0) {
    ++begin;
  }
  if (begin > 0) {
    std::copy(groups.begin() + begin, groups.begin() + end, groups.begin());
  }
  groups.resize(end - begin);
  if (groups.empty()) {
    exponent = 0;
  }
}

}  // namespace cascade

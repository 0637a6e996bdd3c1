// A ticket, correctly rounded. It is first computed to within a factor 1 +- 2^-66, which settles
// the rounding of all but about one in a thousand, and otherwise at growing precision. That ends,
// because the logarithm of a fraction other than 1 is irrational.
#include <cmath>

#include "core/exact/integers.hpp"
#include "core/tickets/ticket_parts.hpp"

namespace cascade {
namespace {

constexpr int kLogSteps = 128;

// ln(kLogSteps / step) to within 2^-104, for a step from kLogSteps / 2 to kLogSteps - 1.
DoubleDouble log_at(int step) {
  static std::array<DoubleDouble, kLogSteps / 2> table;
  DoubleDouble& entry = table[step - kLogSteps / 2];
  if (entry.high == 0) [[unlikely]] {
    const BigInteger scaled = scaled_log(kLogSteps, step, 128);
    entry = DoubleDouble::of(static_cast<std::uint64_t>(scaled >> 64)).scaled_by(0x1p-64) +
            DoubleDouble::of(static_cast<std::uint64_t>(scaled & UINT64_MAX)).scaled_by(0x1p-128);
  }
  return entry;
}

// Write 1 - u as f * 2^-e with f from 1/2 to 1, and let c be the step nearest to f. Then
//   -ln(1 - u) = e ln 2 - ln c + 2 (z + z^3 / 3 + ...), where z = (c - f) / (c + f).
// |z| is at most 2^-8, so the terms after the first come to under 2^-17.5 of it. They are summed in
// doubles to within 2^-50 of themselves, and those left out are under 2^-80 of z. So the series is
// within 2^-67 of itself, and it is never more than 1.01 times the result. If c = 1 and e = 0, then
// c - f is u, which is known to 2^-95 of itself. Otherwise the result is above 2^-9, and the other
// errors, of 2^-94 (e + 1) at most, do not count.
DoubleDouble numerator_of(const KeyHash& hash) {
  const DoubleDouble complement = uniform_of(hash, true);
  const int e = std::max(-1 - binary_exponent(complement.high), 0);
  const DoubleDouble f = complement.scaled_by(power_of_two(e));
  const int step = (static_cast<int>(f.high * (2 * kLogSteps)) + 1) / 2;
  const DoubleDouble c{unfused(static_cast<double>(step) / kLogSteps)};
  const DoubleDouble z = (e == 0 && step == kLogSteps ? uniform_of(hash, false) : c - f) / (c + f);
  const double square = z.high * z.high;
  const double series =
      1 / 3.0 + unfused(square * (1 / 5.0 + unfused(square * (1 / 7.0 + square / 9))));
  const double rest = unfused(z.high * square * series);
  DoubleDouble sum = (z + DoubleDouble{rest}).scaled_by(2);
  if (step < kLogSteps) {
    sum = sum + log_at(step);
  }
  return e == 0 ? sum : sum + log_at(kLogSteps / 2) * DoubleDouble{static_cast<double>(e)};
}

// value * 2^exponent
struct Wide {
  DoubleDouble value;
  int exponent = 0;

  friend Wide operator*(Wide a, Wide b) {
    const DoubleDouble product = a.value * b.value;
    const int shift = binary_exponent(product.high);
    return {product.scaled_by(power_of_two(-shift)), a.exponent + b.exponent + shift};
  }
};

// Fewer than 2^16 roundings reach the result, and the groups left out are under 2^-92 of it.
Wide over_weight(DoubleDouble numerator, Weight weight) {
  if (weight.is_binary()) {
    const Scaled binary = weight.as_binary();
    return {numerator / DoubleDouble{static_cast<double>(binary.significand)}, -binary.exponent};
  }
  DoubleDouble digits;
  int exponent = 0;
  if (weight.is_long()) {
    const std::span<const std::uint16_t> groups = weight.as_long_decimal().groups();
    const std::size_t leading = std::min<std::size_t>(groups.size(), 8);
    for (const std::uint16_t group : groups.first(leading)) {
      digits = digits * DoubleDouble{kGroupBase} + DoubleDouble{static_cast<double>(group)};
    }
    exponent = weight.as_long_decimal().exponent + static_cast<int>(groups.size() - leading);
  } else {
    digits = DoubleDouble::of(weight.as_short_decimal().significand);
    exponent = weight.as_short_decimal().exponent;
  }
  constexpr DoubleDouble kBase{kGroupBase};
  constexpr DoubleDouble kInverse = DoubleDouble{1} / kBase;
  Wide result{numerator / digits};
  Wide square{exponent < 0 ? kBase : kInverse};
  for (int rest = std::abs(exponent); rest != 0; rest /= 2) {
    result = rest % 2 != 0 ? result * square : result;
    square = rest > 1 ? square * square : square;
  }
  return result;
}

std::optional<double> if_normal(WideFloat number) {
  if (number.exponent <= -kExponentBias || number.exponent > kExponentBias) {
    return std::nullopt;
  }
  return number.in_units_of(0);
}

// Halves round up, which is as good as any rule that keeps order.
WideFloat nearest_to(BigInteger numerator, BigInteger denominator) {
  const int shift = 55 + static_cast<int>(msb(denominator)) - static_cast<int>(msb(numerator));
  (shift > 0 ? numerator : denominator) <<= std::abs(shift);
  const auto quotient = static_cast<std::uint64_t>(numerator / denominator);
  const int extra = static_cast<int>(std::bit_width(quotient)) - (kFractionBits + 1);
  return WideFloat::of(static_cast<double>(((quotient >> (extra - 1)) + 1) >> 1), extra - shift);
}

}  // namespace

std::optional<double> Ticket::rounded() const {
  const auto [value, exponent] = over_weight(numerator_of(hash), weight);
  const double error = unfused(value.high * 0x1p-64);
  const double nearest = value.high + (value.low + error);
  if (nearest == value.high + (value.low - error)) [[likely]] {
    return if_normal(WideFloat::of(nearest, exponent));
  }
  return rounded_slowly();
}

std::optional<double> Ticket::rounded_slowly() const {
  const auto [scaled_weight, one] = in_proportion(weight, Weight::of(1));
  for (unsigned bits = 96;; bits *= 2) {
    const BigInteger numerator = scaled_numerator(hash, bits);
    if (numerator.is_zero()) {
      continue;
    }
    const WideFloat low = nearest_to(numerator * one, scaled_weight);
    const WideFloat high = nearest_to((numerator + 2) * one, scaled_weight);
    if (low.mantissa == high.mantissa && low.exponent == high.exponent) {
      return if_normal({low.mantissa, low.exponent - static_cast<int>(bits)});
    }
  }
}

}  // namespace cascade

#include "core/draws/real.hpp"

#include <numbers>

#include "core/exact/double_double.hpp"

namespace cascade {
namespace {

// The largest numeric is under 2^436,000.
constexpr int kMostExponent = 1 << 20;

// Thousands of times the error of exp() and log() in the C library.
constexpr double kLibraryError = 0x1p-40;

// The truth is nearest + error, of which only the error's sign matters.
Real directed(double nearest, double error, int shift, Direction rounding) {
  if (error * static_cast<int>(rounding) > 0) {
    const int step = (nearest > 0) == (rounding == kUp) ? 1 : -1;
    nearest = std::bit_cast<double>(std::bit_cast<std::int64_t>(nearest) + step);
  }
  return Real::of(nearest, shift, rounding);
}

double moved(double x, double share, Direction rounding) {
  return x + unfused(std::abs(x) * share * static_cast<int>(rounding));
}

}  // namespace

Real Real::of(double x, int shift, Direction rounding) {
  if (x == 0 || std::isinf(x)) {
    return {x == 0 ? 0 : x, 0};
  }
  const bool is_subnormal = std::abs(x) < std::numeric_limits<double>::min();
  const WideFloat size = is_subnormal ? WideFloat::of(std::abs(x) * 0x1p64, shift - 64)
                                      : WideFloat::of(std::abs(x), shift);
  if (std::abs(size.exponent) > kMostExponent) [[unlikely]] {
    const bool grows = (x > 0) == (rounding == kUp);
    if (size.exponent > 0) {
      return grows ? Real(std::copysign(HUGE_VAL, x), 0) : Real(std::copysign(1, x), kMostExponent);
    }
    return grows ? Real(std::copysign(1, x), -kMostExponent) : Real();
  }
  return {std::copysign(size.mantissa, x), size.exponent};
}

Real Real::of_integer(std::int64_t integer, Direction rounding) {
  const auto nearest = static_cast<double>(integer);
  const auto error = static_cast<double>(__int128{integer} - static_cast<__int128>(nearest));
  return directed(nearest, error, 0, rounding);
}

std::partial_ordering Real::operator<=>(const Real& other) const {
  const double product = mantissa_ * other.mantissa_;
  if (exponent_ == other.exponent_ || !(product > 0) || std::isinf(product)) {
    return mantissa_ <=> other.mantissa_;
  }
  return is_negative() ? other.exponent_ <=> exponent_ : exponent_ <=> other.exponent_;
}

Real Real::plus(Real other, Direction rounding) const {
  if (is_zero() || other.is_zero()) {
    return is_zero() ? other : *this;
  }
  if (exponent_ < other.exponent_) {
    return other.plus(*this, rounding);
  }
  // Of a term that is far below the last place, only the sign counts.
  const double scale = power_of_two(std::max(other.exponent_ - exponent_, -100));
  const DoubleDouble sum = DoubleDouble::sum_of(mantissa_, unfused(other.mantissa_ * scale));
  return directed(sum.high, sum.low, exponent_, rounding);
}

Real Real::times(Real other, Direction rounding) const {
  const DoubleDouble product = DoubleDouble::product_of(mantissa_, other.mantissa_);
  return directed(product.high, product.low, exponent_ + other.exponent_, rounding);
}

Real Real::over(Real nonzero, Direction rounding) const {
  const double quotient = mantissa_ / nonzero.mantissa_;
  const DoubleDouble taken = DoubleDouble::product_of(quotient, nonzero.mantissa_);
  const double rest = (mantissa_ - taken.high) - taken.low;
  return directed(quotient, rest * nonzero.mantissa_, exponent_ - nonzero.exponent_, rounding);
}

Real Real::exp(Direction rounding) const {
  const double x = std::clamp<double>(as_double(), -kMostExponent, kMostExponent);
  const double doublings = std::floor(x / std::numbers::ln2);
  const double rest = std::exp(x - unfused(doublings * std::numbers::ln2));
  const Real power = of(moved(rest, kLibraryError + unfused(std::abs(x) * 0x1p-48), rounding),
                        static_cast<int>(doublings), rounding);
  // No library passes 1 on the wrong side, and 1 - exp(-x) relies on that.
  return is_zero() ? of(1) : is_negative() ? std::min(power, of(1)) : std::max(power, of(1));
}

Real Real::log(Direction rounding) const {
  if (!is_finite()) {
    return *this;
  }
  // Near 1 the two terms would cancel.
  const double logarithm = std::abs(exponent_) <= 1
                               ? std::log(as_double())
                               : std::log(mantissa_) + unfused(exponent_ * std::numbers::ln2);
  return of(moved(logarithm, kLibraryError, rounding));
}

Real Real::to_multiple(int unit, Direction rounding) const {
  if (is_zero() || !is_finite() || exponent_ - unit >= kFractionBits) {
    return *this;
  }
  const double units = mantissa_ * power_of_two(std::max(exponent_ - unit, -2));
  return of(rounding == kUp ? std::ceil(units) : std::floor(units), unit, rounding);
}

}  // namespace cascade

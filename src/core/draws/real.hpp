// A number of 53 bits with a range wider than that of numeric, or an infinity. Each operation
// rounds in the direction that it is told, and leaves an exact result as it is.
#pragma once

#include <cmath>
#include <compare>

#include "core/exact/double_double.hpp"

namespace cascade {

enum Direction { kDown = -1, kUp = 1 };

class Real {
 public:
  // Zero.
  Real() = default;

  // x * 2^shift. x is not NaN.
  static Real of(double x, int shift = 0, Direction rounding = kUp);
  static Real of_integer(std::int64_t integer, Direction rounding);
  static Real infinity() { return {HUGE_VAL, 0}; }

  bool is_zero() const { return mantissa_ == 0; }
  bool is_negative() const { return mantissa_ < 0; }
  bool is_finite() const { return std::isfinite(mantissa_); }
  int exponent() const { return exponent_; }

  // For a finite number that is not negative.
  WideFloat exactly() const { return WideFloat::of(mantissa_, exponent_); }

  // Exact within the range of a double. Beyond that it is zero or infinite.
  double as_double() const {
    return std::abs(exponent_) <= kModerateExponent ? unfused(mantissa_ * power_of_two(exponent_))
                                                    : std::ldexp(mantissa_, exponent_);
  }

  Real operator-() const { return is_zero() ? *this : Real(-mantissa_, exponent_); }
  bool operator==(const Real&) const = default;
  std::partial_ordering operator<=>(const Real& other) const;

  // These take finite numbers.
  Real plus(Real other, Direction rounding) const;
  Real times(Real other, Direction rounding) const;
  Real over(Real nonzero, Direction rounding) const;

  // These also allow for the errors of any sound library. An infinity stays one, but for e^-inf.
  Real exp(Direction rounding) const;
  Real log(Direction rounding) const;  // of a positive number

  // A multiple of 2^unit.
  Real to_multiple(int unit, Direction rounding) const;

 private:
  // The largest numeric is under 2^436,000.
  static constexpr int kMostExponent = 1 << 20;

  Real(double mantissa, int exponent) : mantissa_(mantissa), exponent_(exponent) {}

  static Real of_extreme(double x, int shift, Direction rounding);

  // The truth is (nearest + error) * 2^shift, and only the error's sign matters.
  static Real directed(double nearest, double error, int shift, Direction rounding);

  double mantissa_ = 0;  // zero, infinite, or of a size from 1 up to 2
  int exponent_ = 0;
};

inline Real Real::of(double x, int shift, Direction rounding) {
  const int own = binary_exponent(std::abs(x));
  if (own == -kExponentBias || own > kExponentBias || std::abs(own + shift) > kMostExponent)
      [[unlikely]] {
    return of_extreme(x, shift, rounding);
  }
  const std::uint64_t excess = static_cast<std::uint64_t>(own) << kFractionBits;
  return {std::bit_cast<double>(std::bit_cast<std::uint64_t>(x) - excess), own + shift};
}

// It has no branch, since the error's sign is as good as random.
inline Real Real::directed(double nearest, double error, int shift, Direction rounding) {
  const auto is_short = static_cast<std::int64_t>(error * static_cast<int>(rounding) > 0);
  const std::int64_t step = (nearest > 0) == (rounding == kUp) ? 1 : -1;
  return of(std::bit_cast<double>(std::bit_cast<std::int64_t>(nearest) + is_short * step), shift,
            rounding);
}

inline Real Real::of_integer(std::int64_t integer, Direction rounding) {
  const auto nearest = static_cast<double>(integer);
  if (std::abs(nearest) < 0x1p53) {
    return of(nearest);
  }
  const auto error = static_cast<double>(__int128{integer} - static_cast<__int128>(nearest));
  return directed(nearest, error, 0, rounding);
}

inline std::partial_ordering Real::operator<=>(const Real& other) const {
  const double product = mantissa_ * other.mantissa_;
  if (exponent_ == other.exponent_ || !(product > 0) || std::isinf(product)) {
    return mantissa_ <=> other.mantissa_;
  }
  return is_negative() ? other.exponent_ <=> exponent_ : exponent_ <=> other.exponent_;
}

inline Real Real::plus(Real other, Direction rounding) const {
  if (is_zero() || other.is_zero()) {
    return is_zero() ? other : *this;
  }
  // Of a term that is far below the last place, only the sign counts.
  const int unit = std::max(exponent_, other.exponent_);
  const auto in_units = [unit](Real x) {
    return unfused(x.mantissa_ * power_of_two(std::max(x.exponent_ - unit, -100)));
  };
  const DoubleDouble sum = DoubleDouble::sum_of(in_units(*this), in_units(other));
  return directed(sum.high, sum.low, unit, rounding);
}

inline Real Real::times(Real other, Direction rounding) const {
  const DoubleDouble product = DoubleDouble::product_of(mantissa_, other.mantissa_);
  return directed(product.high, product.low, exponent_ + other.exponent_, rounding);
}

inline Real Real::over(Real nonzero, Direction rounding) const {
  const double quotient = mantissa_ / nonzero.mantissa_;
  const DoubleDouble taken = DoubleDouble::product_of(quotient, nonzero.mantissa_);
  const double rest = (mantissa_ - taken.high) - taken.low;
  return directed(quotient, rest * nonzero.mantissa_, exponent_ - nonzero.exponent_, rounding);
}

inline Real Real::to_multiple(int unit, Direction rounding) const {
  if (exponent_ - unit >= kFractionBits || is_zero() || !is_finite()) {
    return *this;
  }
  const double units = mantissa_ * power_of_two(std::max(exponent_ - unit, -2));
  return of(rounding == kUp ? std::ceil(units) : std::floor(units), unit, rounding);
}

}  // namespace cascade

// A number of 53 bits with a range wider than that of numeric, or an infinity. Each operation
// rounds in the direction that it is told, and leaves an exact result as it is.
#pragma once

#include <cmath>
#include <compare>

#include "core/exact/estimate.hpp"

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
  double as_double() const { return std::ldexp(mantissa_, exponent_); }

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
  Real(double mantissa, int exponent) : mantissa_(mantissa), exponent_(exponent) {}

  double mantissa_ = 0;  // zero, infinite, or of a size from 1 up to 2
  int exponent_ = 0;
};

}  // namespace cascade

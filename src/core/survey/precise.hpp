// Positive numbers of any size, to about 100 bits. A count of up to 2^63 units needs more digits
// than a WideFloat has.
#pragma once

#include <cmath>

#include "core/exact/double_double.hpp"
#include "core/exact/weight.hpp"

namespace cascade {

// mantissa * 2^exponent, where the mantissa's high part is at least 1 and below 2.
struct Precise {
  DoubleDouble mantissa{1, 0};
  int exponent = 0;

  // x * 2^shift, for an x far from a double's limits.
  static Precise of(DoubleDouble x, int shift = 0) {
    const int excess = binary_exponent(x.high);
    return {x.scaled_by(power_of_two(-excess)), shift + excess};
  }
  static Precise of(WideFloat x) { return of(DoubleDouble{x.mantissa, 0}, x.exponent); }

  // Both are within a factor 1 +- 2^-84 of the truth, over the range of numeric.
  static Precise of(Weight positive);
  static Precise power_of_ten(int power);

  // Zero or infinite beyond a double's range.
  double to_double() const { return std::ldexp(mantissa.high, exponent); }

  friend Precise operator*(const Precise& a, const Precise& b) {
    return of(a.mantissa * b.mantissa, a.exponent + b.exponent);
  }
  friend Precise operator/(const Precise& a, const Precise& b) {
    return of(a.mantissa / b.mantissa, a.exponent - b.exponent);
  }

  // Has the sign of a - b. Where the two are close, it is within a factor 2 of a / b - 1.
  friend double lead_of(const Precise& a, const Precise& b) {
    const double scale = power_of_two(std::clamp(a.exponent - b.exponent, -2, 2));
    const DoubleDouble scaled = a.mantissa.scaled_by(scale);
    return (scaled.high - b.mantissa.high) + (scaled.low - b.mantissa.low);
  }
};

}  // namespace cascade

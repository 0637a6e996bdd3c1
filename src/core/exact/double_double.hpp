// Numbers of about 106 bits, as the sum of two doubles (Dekker, 1971). They use only +, -, * and /,
// and so are the same on every platform. Away from overflow and underflow, a product or quotient is
// within a factor 1 +- 2^-100 of the truth, and a sum within 2^-100 of its larger term.
#pragma once

#include "core/exact/estimate.hpp"

namespace cascade {

struct DoubleDouble {
  double high = 0;
  double low = 0;

  // These two are exact.
  static constexpr DoubleDouble sum_of(double a, double b) {
    const double sum = a + b;
    const double from_b = sum - a;
    return {sum, (a - (sum - from_b)) + (b - from_b)};
  }

  static constexpr DoubleDouble product_of(double a, double b) {
    const auto halves = [](double x) {
      const double scaled = unfused(x * (0x1p27 + 1));
      const double top = scaled - (scaled - x);
      return DoubleDouble{top, x - top};
    };
    const DoubleDouble x = halves(a);
    const DoubleDouble y = halves(b);
    const double product = unfused(a * b);
    return {product, (unfused(x.high * y.high) - product) + unfused(x.high * y.low) +
                         unfused(x.low * y.high) + unfused(x.low * y.low)};
  }

  static constexpr DoubleDouble of(std::uint64_t integer) {
    return sum_of(unfused(static_cast<double>(static_cast<std::uint32_t>(integer >> 32)) * 0x1p32),
                  static_cast<double>(static_cast<std::uint32_t>(integer)));
  }

  // Exact, for a power of two.
  constexpr DoubleDouble scaled_by(double power) const {
    return {unfused(high * power), unfused(low * power)};
  }

  friend constexpr DoubleDouble operator+(DoubleDouble a, DoubleDouble b) {
    const DoubleDouble sum = sum_of(a.high, b.high);
    return sum_of(sum.high, sum.low + (a.low + b.low));
  }
  friend constexpr DoubleDouble operator-(DoubleDouble a, DoubleDouble b) {
    return a + b.scaled_by(-1);
  }
  friend constexpr DoubleDouble operator*(DoubleDouble a, DoubleDouble b) {
    const DoubleDouble product = product_of(a.high, b.high);
    return sum_of(product.high, product.low + (unfused(a.high * b.low) + unfused(a.low * b.high)));
  }
  friend constexpr DoubleDouble operator/(DoubleDouble a, DoubleDouble b) {
    const double first = a.high / b.high;
    const DoubleDouble taken = product_of(first, b.high);
    const double rest = (a.high - taken.high) - taken.low + a.low - unfused(first * b.low);
    return sum_of(first, rest / b.high);
  }
};

}  // namespace cascade

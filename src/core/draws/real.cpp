#include "core/draws/real.hpp"

#include <numbers>

namespace cascade {
namespace {

// Thousands of times the error of exp() and log() in the C library.
constexpr double kLibraryError = 0x1p-40;

double moved(double x, double share, Direction rounding) {
  return x + unfused(std::abs(x) * share * static_cast<int>(rounding));
}

}  // namespace

Real Real::of_extreme(double x, int shift, Direction rounding) {
  if (x == 0 || std::isinf(x)) {
    return {x == 0 ? 0 : x, 0};
  }
  const bool is_subnormal = std::abs(x) < std::numeric_limits<double>::min();
  const WideFloat size = is_subnormal ? WideFloat::of(std::abs(x) * 0x1p64, shift - 64)
                                      : WideFloat::of(std::abs(x), shift);
  if (std::abs(size.exponent) > kMostExponent) {
    const bool grows = (x > 0) == (rounding == kUp);
    if (size.exponent > 0) {
      return grows ? Real(std::copysign(HUGE_VAL, x), 0) : Real(std::copysign(1, x), kMostExponent);
    }
    return grows ? Real(std::copysign(1, x), -kMostExponent) : Real();
  }
  return {std::copysign(size.mantissa, x), size.exponent};
}

Real Real::exp(Direction rounding) const {
  const double x = std::clamp<double>(as_double(), -kMostExponent, kMostExponent);
  const double doublings = std::floor(x / std::numbers::ln2);
  const double rest = std::exp(x - unfused(doublings * std::numbers::ln2));
  const Real power = of(moved(rest, kLibraryError + unfused(std::abs(x) * 0x1p-48), rounding),
                        static_cast<int>(doublings), rounding);
  // No library's exp() or pow() passes 1 on the wrong side, and 1 - exp(-x) relies on that.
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

}  // namespace cascade

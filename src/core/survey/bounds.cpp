// With m = x e^u the equation is e^u - 1 - u = surprise / x, which suits a double at any x.
#include "core/survey/bounds.hpp"

#include <cmath>

#include "core/exact/weight.hpp"

namespace cascade {
namespace {

// u is below 801 in size, so a few roundings in x or here move a root by under 10^-12 of itself.
constexpr double kOutward = 1e-11;
constexpr double kLeastRoot = 1e-300;

// Beyond these ratios the low root is below kLeastRoot, and the high one is the surprise.
constexpr double kRatioOfNoLowRoot = 800;
constexpr double kRatioOfNoHits = 0x1p100;

// The root that lies between 0 and `outside`.
double solve_exponent(double ratio, double outside) {
  double inside = 0;
  for (int i = 0; i < 64; ++i) {
    const double middle = unfused((inside + outside) / 2);
    (std::expm1(middle) - middle < ratio ? inside : outside) = middle;
  }
  return outside;
}

double narrowed(WideFloat number) { return std::ldexp(number.mantissa, number.exponent); }

}  // namespace

MeanBounds bound_mean(WideFloat x, double confidence) {
  const auto surprise = Weight::of(-std::log1p(-confidence)).estimate<WideFloat>();
  const double ratio = is_zero(x) ? kRatioOfNoHits : narrowed(surprise / x);
  if (ratio >= kRatioOfNoHits) {
    return {{}, surprise * WideFloat::of(1 + kOutward)};
  }
  const auto root = [&](double outside, double outward) {
    // In halves, since e^u may be subnormal.
    const WideFloat half = WideFloat::of(std::exp(solve_exponent(ratio, outside) / 2));
    return x * half * half * WideFloat::of(outward);
  };
  const WideFloat low = ratio < kRatioOfNoLowRoot ? root(-ratio - 1, 1 - kOutward) : WideFloat();
  return {narrowed(low) < kLeastRoot ? WideFloat() : low,
          root(std::log(ratio + 2) + 1, 1 + kOutward)};
}

}  // namespace cascade

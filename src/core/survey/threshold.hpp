// The threshold of a sample with inclusion in proportion to weight: the exact total of the light
// rows, over the number of places that they share. A light row is in the sample with probability
// weight / threshold.
#pragma once

#include "core/exact/coin.hpp"

namespace cascade {

struct Threshold {
  // Of share(). The two estimates in it are each within a factor 1 +- 2^-39.
  static constexpr double kError = 0x1p-37;

  const ExactSum& total;  // positive
  std::size_t places;
  WideFloat estimate = total.estimate();

  // weight / threshold, to within kError if it is at most 1. A share above 16 may come out as less,
  // but not as less than 16.
  double share(Weight weight) const {
    WideFloat ratio = weight.estimate<WideFloat>() / estimate;
    ratio.exponent = std::min(ratio.exponent, 4);
    return unfused(ratio.in_units_of(0) * static_cast<double>(places));
  }

  // The sum of 1 - weight / threshold, over `count` rows of this total weight.
  void shortfall(const ExactSum& weight, std::size_t count, Fraction& exact) const;

  bool exceeds(Weight weight) const {
    const double lead = 1 - share(weight);
    return __builtin_fabs(lead) > 2 * kError ? lead > 0 : exceeds_exactly(weight);
  }

  bool exceeds_exactly(Weight weight) const;
};

}  // namespace cascade

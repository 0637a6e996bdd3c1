// Chernoff's bounds on the mean of a sum of terms between 0 and 1, which are independent or
// negatively dependent.
#pragma once

#include "core/exact/estimate.hpp"

namespace cascade {

struct MeanBounds {
  WideFloat low;
  WideFloat high;
};

// The two roots m of m - x + x ln(x / m) = -ln(1 - confidence), each moved outward by about 10^-11
// of itself. A low one below 10^-300 is zero. x is below 2^64, and 0 < confidence < 1.
MeanBounds bound_mean(WideFloat x, double confidence);

}  // namespace cascade

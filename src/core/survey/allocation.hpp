// Whole numbers in proportion to shares, by the method of equal proportions. Each unit goes to the
// stratum with the largest share^2 / (m (m + 1)), where m is what it has. Ties go to the larger
// share, and then to the earlier stratum.
#pragma once

#include "core/exact/array.hpp"
#include "core/exact/weight.hpp"

namespace cascade {

struct Stratum {
  Weight share;
  std::int64_t minimum;
  std::int64_t maximum;
};

// No minimum is negative or above its maximum, and together they do not pass the total.
Array<std::int64_t> allocate_units(std::span<const Stratum> strata, std::int64_t total);

}  // namespace cascade

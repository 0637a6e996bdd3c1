// Exact comparison of weights and of sums, and exact multiples.
#pragma once

#include <compare>

#include "core/exact/exact_sum.hpp"

namespace cascade {

std::strong_ordering compare_slowly(Weight first, Weight second);

inline std::strong_ordering compare(Weight first, Weight second) {
  if (first.is_binary() && second.is_binary()) [[likely]] {
    return std::bit_cast<std::uint64_t>(first) <=> std::bit_cast<std::uint64_t>(second);
  }
  return compare_slowly(first, second);
}

// The sum against factor * weight, in time linear in their decimal digits. The weight is positive,
// and so is the factor.
std::strong_ordering compare_with_multiple(const ExactSum& sum, Weight weight,
                                           std::uint32_t factor);

// `factor` is positive and below 2^50.
OwnedWeight times(Weight weight, std::uint64_t factor);

}  // namespace cascade

// Exact comparison of weights, and their exact multiples.
#pragma once

#include <compare>

#include "core/exact/weight.hpp"

namespace cascade {

std::strong_ordering compare_slowly(Weight first, Weight second);

inline std::strong_ordering compare(Weight first, Weight second) {
  if (first.is_binary() && second.is_binary()) [[likely]] {
    return std::bit_cast<std::uint64_t>(first) <=> std::bit_cast<std::uint64_t>(second);
  }
  return compare_slowly(first, second);
}

// `factor` is positive and below 2^50.
OwnedWeight times(Weight weight, std::uint64_t factor);

}  // namespace cascade

// The exact law of a sample with inclusion in proportion to weight, from the real code.
#pragma once

#include <numeric>

#include "core/survey/pps_merge.hpp"
#include "support/enumeration.hpp"

namespace cascade::test {

// Row i goes to state parts[i]. The states are merged into the first.
inline Law law_of_pps(const Weights& weights, std::size_t k, const Sample& order,
                      const Sample& parts) {
  return EnumeratingCoin::law_of([&](EnumeratingCoin& coin) {
    Pps<int> states[] = {Pps<int>(k), Pps<int>(k), Pps<int>(k)};
    for (const int i : order) {
      states[parts[i]].offer({i, weights[i].weight()}, coin, keeper);
    }
    merge_pps(states[0], states[1], coin, keeper);
    merge_pps(states[0], states[2], coin, keeper);
    return sample_of(states[0].rows());
  });
}

inline Sample first_numbers(std::size_t count) {
  Sample numbers(count);
  std::iota(numbers.begin(), numbers.end(), 0);
  return numbers;
}

}  // namespace cascade::test

// Weights and sums written out in decimal, exactly. A double's value is a finite decimal too.
#pragma once

#include "core/exact/array.hpp"
#include "core/exact/exact_sum.hpp"

namespace cascade {

// groups * 10000^exponent, in the one form that has no zero group at either end.
struct Decimal {
  Array<std::uint16_t> groups;  // the most significant first; none for zero
  int exponent = 0;

  static Decimal of(Weight weight);
  static Decimal of(const ExactSum& sum);

  void trim();

  OwnedWeight to_weight() const {
    return Weight::of_groups(groups.size(), exponent, [this](std::size_t i) { return groups[i]; });
  }
};

}  // namespace cascade

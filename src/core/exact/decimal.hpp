// Weights and sums written out in decimal, exactly. A double's value is a finite decimal too.
#pragma once

#include <optional>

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

  // Nothing if the difference is negative.
  std::optional<Decimal> minus(const Decimal& other) const;

  // The first `size` groups of the quotient. The divisor is positive and below 2^50.
  Decimal over(std::uint64_t divisor, std::size_t size) const;

  OwnedWeight to_weight() const {
    return Weight::of_groups(groups.size(), exponent, [this](std::size_t i) { return groups[i]; });
  }
};

}  // namespace cascade

// Exact sums as big integers in one unit, for the rare decision that estimates cannot make.
#pragma once

#include "core/exact/big_integer.hpp"
#include "core/exact/exact_sum.hpp"

namespace cascade {

// 2^-binary_places * 10^-(16 * decimal_limbs)
struct Unit {
  int binary_places = 0;
  int decimal_limbs = 0;
};

// A unit in which every one of the sums is an integer.
Unit common_unit(std::span<const ExactSum> sums);

BigInteger in_units(const ExactSum& sum, Unit unit);

struct Fraction {
  BigInteger above;
  BigInteger below;
};

// Two integers in the ratio of the two weights, which are positive.
std::array<BigInteger, 2> in_proportion(Weight first, Weight second);

}  // namespace cascade

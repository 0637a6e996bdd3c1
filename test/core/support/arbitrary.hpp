// Weights for property tests, from subnormal doubles to the ends of numeric. RC_PARAMS fixes the
// seed.
#pragma once

#include <rapidcheck.h>

#include "support/rational.hpp"

namespace cascade::test {

template <class T>
T any_in(T begin, T end) {
  return *rc::gen::resize(100, rc::gen::inRange<T>(begin, end));
}

inline KnownWeight any_weight(int kinds, int decimal_reach) {
  const auto significand = any_in<std::uint64_t>(1, INT64_MAX);
  switch (any_in(0, kinds)) {
    case 0:
      return static_cast<double>(significand) * 0x1p-63;
    case 1:
      return KnownWeight::decimal(significand % 1'000'000'000 + 1, -2);
    case 2:
      return KnownWeight::integer(significand);
    case 3:
      return std::bit_cast<double>(any_in<std::uint64_t>(1, 0x7ff0'0000'0000'0000));
    case 4:
      return std::bit_cast<double>(any_in<std::uint64_t>(1, 1ULL << 52));
    default:
      return KnownWeight::decimal(pow(Integer(significand), any_in(0, 4)),
                                  any_in(-decimal_reach, decimal_reach));
  }
}

inline Weights any_weights(int most) {
  const int kinds = any_in(1, 8);
  Weights weights;
  for (int count = any_in(0, most); count > 0; --count) {
    weights.push_back(any_weight(kinds, 450));
  }
  return weights;
}

inline Rational total_of(const Weights& weights) {
  Rational total;
  for (const KnownWeight& weight : weights) {
    total += weight.value;
  }
  return total;
}

}  // namespace cascade::test

// Bit sources that spell out chosen numbers, to land beside a decision's boundary.
#pragma once

#include <deque>
#include <stdexcept>

#include "core/exact/coin.hpp"
#include "support/rational.hpp"

namespace cascade::test {

struct ScriptedBits {
  std::deque<std::uint64_t> words;

  std::uint64_t operator()() {
    if (words.empty()) {
      throw std::logic_error("the script ran out of bits");
    }
    const std::uint64_t word = words.front();
    words.pop_front();
    return word;
  }

  // One word, for a decision that is not close.
  ScriptedBits& then(double uniform) {
    words.push_back(static_cast<std::uint64_t>(uniform * 0x1p64));
    return *this;
  }

  // A number within 2^(1 - 64 * count) of `boundary`: the last such below it, or the first above.
  ScriptedBits& then_beside(const Rational& boundary, bool below, int count = 3) {
    const Rational scaled = boundary * power(2, 64 * count);
    const Integer floor = numerator(scaled) / denominator(scaled);
    const Integer number = below ? floor - 1 : floor + (floor == scaled ? 0 : 1);
    for (int i = count; i-- > 0;) {
      words.push_back(static_cast<std::uint64_t>(number >> (64 * i) & UINT64_MAX));
    }
    return *this;
  }

  // Ample bits for whatever follows the decision under test.
  ScriptedBits& then_anything() {
    words.insert(words.end(), 64, 0x9e3779b97f4a7c15);
    return *this;
  }
};

using ScriptedCoin = Coin<ScriptedBits>;

}  // namespace cascade::test

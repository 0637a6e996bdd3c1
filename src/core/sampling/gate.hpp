// The gate that stops light rows in O(1). A row of weight w is "light by g bits" when
// w * 2^(g + level_bits(k)) <= tail, and then the gate lets it through with probability exactly
// 2^-g, independently of all else. Step::take_after_gate() makes up the difference.
//
// The tail only grows, so what is light beside an earlier tail stays light.
#pragma once

#include "core/exact/weight.hpp"

namespace cascade {

// The bits that it takes to name one of `levels` levels.
inline int level_bits(std::size_t levels) { return static_cast<int>(std::bit_width(levels - 1)); }

class [[gnu::packed]] Gate {
 public:
  // For a cascade with a tail, which therefore has k levels.
  void update(WideFloat tail, std::size_t k) {
    light_exponent_ = tail.exponent_below() - level_bits(k);
    // A row that gets through costs O(k), so at most 16 rows in k may.
    min_bits_ = static_cast<std::uint8_t>(std::max(level_bits(k) - 4, 1));
    const int limit = light_exponent_ - std::max<int>(min_bits_, kAdvanceBits);
    quick_exponents_ = static_cast<std::uint16_t>(std::clamp(limit, kLowest, 1024) - kLowest);
    quick_integer_bits_ = static_cast<std::uint8_t>(std::clamp(limit, 0, kFractionBits + 1));
  }

  // By how many bits the row is light, or 0 if the gate is not for this row.
  int bits_for(int weight_exponent_above) const {
    const int bits = std::min(light_exponent_ - weight_exponent_above, 63);
    return bits >= min_bits_ ? bits : 0;
  }

  template <class Coin>
  bool opens(int bits, Coin& coin) {
    if (bits < kAdvanceBits) {
      return coin.all_zero(bits);
    }
    if (misses_ == kNotDrawn) {
      misses_ = coin.misses_before_all_zero(kAdvanceBits);
    }
    if (misses_ > 0) {
      --misses_;
      return false;
    }
    misses_ = coin.misses_before_all_zero(kAdvanceBits);
    return bits == kAdvanceBits || coin.all_zero(bits - kAdvanceBits);
  }

  // The next sure_misses() quick rows are sure to be stopped by opens(). A caller that skips it for
  // them must call count_misses(). A weight here may be any number; a quick one is positive.
  int sure_misses() const { return misses_; }
  bool is_quick(double weight) const {
    return static_cast<unsigned>(binary_exponent(weight) - kLowest) < quick_exponents_;
  }
  bool is_quick(std::int64_t weight) const {
    return weight >> quick_integer_bits_ == 0 && weight != 0;
  }
  bool is_quick(Weight weight) const {
    return !weight.is_zero() && bits_for(weight.exponent_above()) >= kAdvanceBits;
  }
  int exponent_above_quick() const { return kLowest + quick_exponents_; }
  void count_misses(int count) { misses_ -= count; }

 private:
  // The first bits of each trial are drawn in advance, as a count of the trials that they will
  // fail. Most rows then need no random bits at all.
  static constexpr int kAdvanceBits = 7;
  static constexpr std::int32_t kNotDrawn = -1;
  static constexpr int kLowest = 1 - kExponentBias;

  int light_exponent_ = WideFloat::kZeroExponent;
  std::int32_t misses_ = kNotDrawn;
  std::uint16_t quick_exponents_ = 0;  // how many exponents, from kLowest up, is_quick() accepts
  std::uint8_t quick_integer_bits_ = 0;
  std::uint8_t min_bits_ = 1;
};

}  // namespace cascade

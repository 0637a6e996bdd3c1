// The gate that stops light rows in O(1). A row of weight w is "light by g bits" when
// w * 2^(g + level_bits(k)) <= tail, and then the gate lets it through with probability exactly
// 2^-g, independently of all else. Step::take_after_gate() makes up the difference.
//
// The tail only grows, so what is light beside an earlier tail stays light.
#pragma once

#include "core/exact/quick_sum.hpp"

namespace cascade {

// The bits that it takes to name one of `levels` levels.
inline int level_bits(std::size_t levels) { return static_cast<int>(std::bit_width(levels - 1)); }

class [[gnu::packed]] Gate {
 public:
  // The first bits of each trial are drawn in advance, as a count of the trials that they will
  // fail. Most rows then need no random bits at all.
  static constexpr int kAdvanceBits = 7;

  // For a positive tail. The gate is not for rows that are light by fewer than `min_bits`.
  void update(WideFloat tail, std::size_t k, int min_bits) {
    light_exponent_ = tail.exponent_below() - level_bits(k);
    min_bits_ = static_cast<std::uint8_t>(min_bits);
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

  // Shortcuts for "quick" rows that opens() is sure to stop. A weight here may be any number; a
  // quick one is positive.
  template <class Number>
  bool will_stop(Number weight) const noexcept {
    return is_quick(weight) && misses_ > 0;
  }

  // Stops the row and adds it to the tail, or else returns false and does nothing.
  template <class Number>  // double or std::int64_t
  bool try_stop(Number weight, ExactSum& tail) noexcept {
    if (!will_stop(weight) || !tail.try_add(weight)) [[unlikely]] {
      return false;
    }
    --misses_;
    return true;
  }

  // The same for as many of weight_at(0) to weight_at(count - 1) as it can, from the first on.
  // Returns how many. They are doubles, integers or FewGroups.
  template <class WeightAt>
  std::size_t stop_many(std::size_t count, WeightAt weight_at, ExactSum& tail) {
    const Gate gate = *this;
    count = std::min({count, kQuickSumTerms, static_cast<std::size_t>(std::max(+misses_, 0))});
    QuickSum<decltype(weight_at(0))> sum(kLowest + quick_exponents_);
    std::size_t stopped = 0;
    for (; stopped < count; ++stopped) {
      const auto weight = weight_at(stopped);
      if (!gate.is_quick(weight) || !sum.try_add(weight)) [[unlikely]] {
        break;
      }
    }
    if (stopped > 0) {
      sum.add_to(tail);
      misses_ -= static_cast<std::int32_t>(stopped);
    }
    return stopped;
  }

 private:
  bool is_quick(double weight) const {
    return static_cast<unsigned>(binary_exponent(weight) - kLowest) < quick_exponents_;
  }
  bool is_quick(std::int64_t weight) const {
    return weight >> quick_integer_bits_ == 0 && weight != 0;
  }
  bool is_quick(const FewGroups& weight) const {
    return bits_for(weight.exponent_above) >= kAdvanceBits;
  }

  static constexpr std::int32_t kNotDrawn = -1;
  static constexpr int kLowest = 1 - kExponentBias;

  int light_exponent_ = WideFloat::kZeroExponent;
  std::int32_t misses_ = kNotDrawn;
  std::uint16_t quick_exponents_ = 0;  // how many exponents, from kLowest up, is_quick() accepts
  std::uint8_t quick_integer_bits_ = 0;
  std::uint8_t min_bits_ = 1;
};

}  // namespace cascade

// The exact sum of any weights. Adding a weight takes time in proportion to its own digits: doubles
// and decimals are counted apart, each in its own radix, so neither is ever converted.
#pragma once

#include "core/limbs.hpp"
#include "core/weight.hpp"

namespace cascade {

class ExactSum {
 public:
  // Binary limb i counts 2^(64 i - kBinaryOffset). With this offset, sums of doubles from 2^-44 to
  // 2^84 stay within three limbs, which need no allocation.
  static constexpr int kBinaryOffset = 32;

  ExactSum() = default;
  ExactSum(const ExactSum&) = delete;
  ExactSum& operator=(const ExactSum&) = delete;
  ~ExactSum();

  // The weight is positive.
  void add(Weight weight) {
    if (weight.is_binary()) [[likely]] {
      const Aligned aligned = align(weight.as_binary());
      binary_.add(aligned.position, aligned.low, aligned.high);
    } else {
      add_decimal(weight);
    }
  }

  // These add if that needs no new memory, which is nearly always.
  bool try_add(double normal) noexcept {
    const Aligned aligned = align(Scaled::of_normal(normal));
    return binary_.try_add(aligned.position, aligned.low, aligned.high);
  }

  bool try_add(std::int64_t positive) noexcept {
    const auto integer = static_cast<std::uint64_t>(positive);
    const std::uint64_t low = integer << kBinaryOffset;
    const std::uint64_t high = integer >> (64 - kBinaryOffset);
    if (high == 0 && binary_.try_add(0, low)) [[likely]] {
      return true;
    }
    return binary_.try_add(0, low, high);
  }

  void add(const ExactSum& other);

  bool is_zero() const { return binary_.view().empty() && decimal_ == nullptr; }
  WideFloat estimate() const;

  const Limbs<BinaryRadix>& binary_part() const { return binary_; }
  const Limbs<DecimalRadix>& decimal_part() const;

 private:
  struct Aligned {
    int position;
    std::uint64_t low;
    std::uint64_t high;
  };

  static Aligned align(Scaled binary) {
    const int bit = binary.exponent + kBinaryOffset;
    return {bit >> 6, binary.significand << (bit & 63), binary.significand >> 1 >> (~bit & 63)};
  }

  void add_decimal(Weight weight);
  Limbs<DecimalRadix>& decimal_limbs();

  Limbs<BinaryRadix> binary_;
  Limbs<DecimalRadix>* decimal_ = nullptr;  // out of line, to keep a group's state small
};

}  // namespace cascade

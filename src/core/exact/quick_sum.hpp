// Exact sums of a few weights of one kind, in registers, on their way into an ExactSum. Each takes
// up to kQuickSumTerms positive weights below 2^exponent_above, and declines those that do not fit.
#pragma once

#include "core/exact/exact_sum.hpp"

namespace cascade {

inline constexpr std::size_t kQuickSumTerms = 1024;

template <class Number>
class QuickSum;

// Normal doubles of the top 64 exponents, as a 128-bit integer.
template <>
class QuickSum<double> {
 public:
  explicit QuickSum(int exponent_above) : lowest_(exponent_above - 64 - kFractionBits) {}

  bool try_add(double normal) {
    const Scaled binary = Scaled::of_normal(normal);
    const auto shift = static_cast<unsigned>(binary.exponent - lowest_);
    if (shift >= 64) [[unlikely]] {
      return false;
    }
    const bool carry = __builtin_add_overflow(low_, binary.significand << shift, &low_);
    high_ += (binary.significand >> 1 >> (63 - shift)) + (carry ? 1 : 0);
    return true;
  }

  void add_to(ExactSum& sum) const {
    if ((low_ | high_) != 0) {
      sum.add_binary({low_, lowest_});
      sum.add_binary({high_, lowest_ + 64});
    }
  }

 private:
  int lowest_;
  std::uint64_t low_ = 0;
  std::uint64_t high_ = 0;
};

// Integers below 2^53.
template <>
class QuickSum<std::int64_t> {
 public:
  explicit QuickSum(int /*exponent_above*/) {}

  bool try_add(std::int64_t integer) {
    sum_ += integer;
    return true;
  }

  void add_to(ExactSum& sum) const {
    if (sum_ != 0) {
      sum.add_binary({sum_, 0});
    }
  }

 private:
  std::uint64_t sum_ = 0;
};

// Short decimals of everyday size, with a sum for each power of 10000.
template <>
class QuickSum<Weight> {
 public:
  explicit QuickSum(int /*exponent_above*/) {}

  bool try_add(Weight weight) {
    const Scaled decimal = weight.as_short_decimal();
    const auto index = static_cast<unsigned>(decimal.exponent - kLowest);
    if (weight.is_binary() || weight.is_long() || index >= sums_.size()) [[unlikely]] {
      return false;
    }
    sums_[index] += decimal.significand;
    return true;
  }

  void add_to(ExactSum& sum) const {
    for (int index = 0; index < std::ssize(sums_); ++index) {
      if (sums_[index] != 0) {
        sum.add_decimal(Scaled{sums_[index] % DecimalRadix::kBase, kLowest + index});
        sum.add_decimal(
            Scaled{sums_[index] / DecimalRadix::kBase, kLowest + index + kGroupsPerLimb});
      }
    }
  }

 private:
  static constexpr int kLowest = -5;

  std::array<std::uint64_t, 8> sums_{};
};

}  // namespace cascade

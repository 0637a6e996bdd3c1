// Exact sums of a few weights of one kind, in registers, on their way into an ExactSum. Each takes
// up to kQuickSumTerms positive weights below 2^exponent_above, and declines those that do not fit.
#pragma once

#include <climits>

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

// A decimal of up to five groups, laid out as two limbs of an ExactSum. Zero stands for any other.
struct FewGroups {
  std::uint64_t low = 0;
  std::uint64_t high = 0;
  int position = 0;
  int exponent_above = INT_MAX / 2;  // at least that of the same number as a Weight

  // As Weight::of_groups().
  template <class GroupAt>
  static FewGroups of(std::size_t size, int exponent, GroupAt group_at) {
    if (size - 1 > kGroupsPerLimb) {
      return {};
    }
    constexpr std::uint64_t kScales[] = {1, 10'000, 100'000'000, 1'000'000'000'000};
    constexpr std::int64_t kBitsPerGroup = 14'267'572'527;  // log2(10000) * 2^30
    const std::int64_t first = exponent + static_cast<int>(size) - 1;
    FewGroups few{
        0, 0, exponent >> 2,
        static_cast<int>((first * kBitsPerGroup >> 30) + std::bit_width(group_at(0))) + 2};
    for (std::size_t place = exponent & 3; size-- > 0; ++place) {
      const std::uint64_t piece = group_at(size) * kScales[place & 3];
      few.low += place < kGroupsPerLimb ? piece : 0;
      few.high += place < kGroupsPerLimb ? 0 : piece;
    }
    return few;
  }
};

// Those in the top few limbs.
template <>
class QuickSum<FewGroups> {
 public:
  // A limb is about 53 bits.
  explicit QuickSum(int exponent_above) : lowest_(exponent_above / 53 + 3 - kLimbs) {}

  bool try_add(const FewGroups& few) {
    const auto index = static_cast<unsigned>(few.position - lowest_);
    if (index >= kLimbs - 1) [[unlikely]] {
      return false;
    }
    sums_[index] += few.low;
    sums_[index + 1] += few.high;
    return true;
  }

  void add_to(ExactSum& sum) const {
    for (int index = 0; index < kLimbs; ++index) {
      const int exponent = (lowest_ + index) * kGroupsPerLimb;
      if (sums_[index] != 0) {
        sum.add_decimal(Scaled{sums_[index] % DecimalRadix::kBase, exponent});
        sum.add_decimal(Scaled{sums_[index] / DecimalRadix::kBase, exponent + kGroupsPerLimb});
      }
    }
  }

 private:
  static constexpr int kLimbs = 8;

  int lowest_;
  std::array<std::uint64_t, kLimbs> sums_{};
};

}  // namespace cascade

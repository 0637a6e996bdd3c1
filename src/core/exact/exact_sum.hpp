// The exact sum of any weights. Adding a weight takes time in proportion to its own digits: doubles
// and decimals are counted apart, each in its own radix, so neither is ever converted.
#pragma once

#include "core/exact/limbs.hpp"
#include "core/exact/weight.hpp"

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
      add_binary(weight.as_binary());
    } else {
      add_decimal(weight);
    }
  }

  // Adds weight_at(0) to weight_at(count - 1), of which some may be zero.
  template <class WeightAt>
  void add_many(std::size_t count, WeightAt weight_at) {
    host::for_each_stretch(count, [&](std::size_t begin, std::size_t end) {
      while (weight_at(begin).is_zero()) {
        if (++begin == end) {
          return;
        }
      }
      // Doubles of one exponent add up as integers, far faster than one by one.
      static_assert(host::kCancelPeriod <= 1 << (63 - kFractionBits));
      std::array<std::uint64_t, kBins> bins{};
      const int lowest = lowest_bin_near(weight_at(begin));
      for (std::size_t i = begin; i < end; ++i) {
        const Weight weight = weight_at(i);
        const Scaled binary = Scaled::of_normal(weight.as_double());
        const auto bin = static_cast<unsigned>(binary.exponent - lowest);
        if (bin < kBins) [[likely]] {
          bins[bin] += binary.significand;
        } else if (!weight.is_zero()) {
          add(weight);
        }
      }
      for (int bin = 0; bin < kBins; ++bin) {
        if (bins[bin] != 0) {
          add_binary({bins[bin], lowest + bin});
        }
      }
    });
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

  void add_binary(Scaled binary) {
    const Aligned aligned = align(binary);
    binary_.add(aligned.position, aligned.low, aligned.high);
  }

  // The significand is below 10^16.
  void add_decimal(Scaled decimal);

  bool is_zero() const { return binary_.view().empty() && decimal_ == nullptr; }
  WideFloat estimate() const;

  const Limbs<BinaryRadix>& binary_part() const { return binary_; }
  const Limbs<DecimalRadix>& decimal_part() const;

 private:
  static constexpr int kBins = 32;

  // The bins cover only exponents of normal doubles, so no other weight's bits can fall in one.
  static int lowest_bin_near(Weight positive) {
    const int lowest = positive.exponent_above() - kBins / 2;
    return std::clamp(lowest, 1 - kExponentBias, kExponentBias + 1 - kBins) - kFractionBits;
  }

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

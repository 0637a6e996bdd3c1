// A non-negative weight, held exactly in eight bytes: any finite double, or any decimal.
//
// Decimals are counted in "groups", the base-10000 digits that numeric uses. One of up to four
// groups fits in the eight bytes; a longer one lives on the heap. A Weight is only a handle:
// whoever calls clone() or takes one out of an OwnedWeight must release() it.
#pragma once

#include <array>
#include <cassert>
#include <cstring>
#include <span>
#include <utility>

#include "core/exact/estimate.hpp"
#include "core/exact/host.hpp"

namespace cascade {

inline constexpr std::uint32_t kGroupBase = 10000;

// significand * 2^exponent or significand * 10000^exponent
struct Scaled {
  std::uint64_t significand;
  int exponent;

  static Scaled of_normal(double positive) {
    constexpr std::uint64_t kImplicitBit = std::uint64_t{1} << kFractionBits;
    return {(std::bit_cast<std::uint64_t>(positive) & (kImplicitBit - 1)) | kImplicitBit,
            binary_exponent(positive) - kFractionBits};
  }
};

// The header of an allocation. Its groups follow, the most significant first.
struct LongDecimal {
  WideFloat estimate;
  int exponent;  // of the last group
  std::uint32_t size;

  std::span<const std::uint16_t> groups() const {
    return {reinterpret_cast<const std::uint16_t*>(this + 1), size};
  }
  std::size_t bytes() const { return sizeof(LongDecimal) + size * sizeof(std::uint16_t); }
};

class OwnedWeight;

// Packed, so that a row with a nullable value takes 17 bytes and not 24.
class [[gnu::packed]] Weight {
 public:
  Weight() = default;

  // `value` is finite, and positive or +0.
  static Weight of(double value) { return Weight(std::bit_cast<std::uint64_t>(value)); }

  static OwnedWeight of_integer(std::uint64_t value);

  // group_at(0), which is not zero, is the most significant of `size` groups; the last counts
  // 10000^exponent.
  template <class GroupAt>
  static OwnedWeight of_groups(std::size_t size, int exponent, GroupAt group_at);

  bool is_zero() const { return bits_ == 0; }
  bool is_binary() const { return bits_ < kShortTag; }
  bool is_long() const { return bits_ >= kLongTag; }

  // Whether this is a double that holds an integer of at most 2^53.
  bool is_small_integer() const {
    return is_binary() && as_double() <= 0x1p53 &&
           as_double() == to_double(static_cast<std::uint64_t>(as_double()));
  }

  double as_double() const { return std::bit_cast<double>(std::uint64_t{bits_}); }

  Scaled as_binary() const {
    if (!is_normal_double()) [[unlikely]] {
      return {bits_, 1 - kExponentBias - kFractionBits};
    }
    return Scaled::of_normal(as_double());
  }

  Scaled as_short_decimal() const {
    return {bits_ & ((std::uint64_t{1} << kShortBits) - 1),
            static_cast<int>(short_power_index()) - kShortExponents};
  }

  const LongDecimal& as_long_decimal() const {
    // NOLINTNEXTLINE(performance-no-int-to-ptr): a tagged pointer
    return *reinterpret_cast<const LongDecimal*>(static_cast<std::uintptr_t>(bits_ << 2));
  }

  template <class Estimate>
  Estimate estimate() const {
    if constexpr (std::is_same_v<Estimate, double>) {
      if (is_binary()) [[likely]] {
        return as_double();
      }
      return is_long() ? narrow_to<double>(as_long_decimal().estimate) : short_estimate();
    } else {
      if (is_binary()) {
        const Scaled binary = as_binary();
        return WideFloat::of(to_double(binary.significand), binary.exponent);
      }
      return is_long() ? as_long_decimal().estimate : WideFloat::of(short_estimate());
    }
  }

  // A power of two above this positive weight.
  int exponent_above() const {
    if (is_normal_double()) [[likely]] {
      return binary_exponent(as_double()) + 1;
    }
    if (!is_binary() && !is_long()) {
      return binary_exponent(short_estimate() * (1 + 0x1p-30)) + 1;
    }
    return estimate<WideFloat>().exponent_above();
  }

  bool is_moderate() const {
    const int exponent = exponent_above();
    return -kModerateExponent < exponent && exponent <= kModerateExponent;
  }

  Weight clone() const {
    if (!is_long()) [[likely]] {
      return *this;
    }
    const LongDecimal& original = as_long_decimal();
    void* copy = host::allocate(original.bytes());
    std::memcpy(copy, &original, original.bytes());
    return pointing_to(copy);
  }

  void release() const noexcept {
    if (is_long()) [[unlikely]] {
      host::deallocate(const_cast<LongDecimal*>(&as_long_decimal()));
    }
  }

 private:
  // The top bits tell the forms apart:
  //   0   the rest of a double
  //   10  a short decimal: a biased power of 10000, then 54 bits of significand
  //   11  the address of a LongDecimal, without its two low zero bits
  static constexpr std::uint64_t kShortTag = std::uint64_t{2} << 62;
  static constexpr std::uint64_t kLongTag = std::uint64_t{3} << 62;
  static constexpr int kShortBits = 54;
  static constexpr std::size_t kShortGroups = 4;
  static constexpr int kShortExponents = 64;

  // Each within 64 roundings of the truth.
  static constexpr auto kShortPowers = [] {
    std::array<double, std::size_t{2} * kShortExponents> powers{};
    powers[kShortExponents] = 1;
    for (std::size_t i = kShortExponents + 1; i < powers.size(); ++i) {
      powers[i] = powers[i - 1] * kGroupBase;
    }
    for (std::size_t i = kShortExponents; i > 0; --i) {
      powers[i - 1] = powers[i] / kGroupBase;
    }
    return powers;
  }();

  explicit Weight(std::uint64_t bits) : bits_(bits) {}

  static Weight pointing_to(const void* decimal) {
    return Weight(kLongTag | (reinterpret_cast<std::uintptr_t>(decimal) >> 2));
  }

  // Signed conversion is one instruction.
  static double to_double(std::uint64_t small) {
    return static_cast<double>(static_cast<std::int64_t>(small));
  }

  bool is_normal_double() const {
    return static_cast<std::int64_t>(bits_) >= (std::int64_t{1} << kFractionBits);
  }

  std::size_t short_power_index() const { return (bits_ >> kShortBits) & 0x7f; }

  double short_estimate() const {
    return unfused(to_double(as_short_decimal().significand) * kShortPowers[short_power_index()]);
  }

  // As of_groups(), or zero if that would take memory.
  template <class GroupAt>
  static Weight of_few_groups(std::size_t size, int exponent, GroupAt group_at) {
    if (size - 1 >= kShortGroups || exponent < -kShortExponents || exponent >= kShortExponents) {
      return {};
    }
    std::uint64_t significand = 0;
    for (std::size_t i = 0; i < size; ++i) {
      significand = significand * kGroupBase + group_at(i);
    }
    const int biased = exponent + kShortExponents;
    return Weight(kShortTag | static_cast<std::uint64_t>(biased) << kShortBits | significand);
  }

  template <class GroupAt>
  [[gnu::noinline]] static Weight of_many_groups(std::size_t size, int exponent, GroupAt group_at) {
    auto* decimal = static_cast<LongDecimal*>(
        host::allocate(sizeof(LongDecimal) + size * sizeof(std::uint16_t)));
    auto* groups = reinterpret_cast<std::uint16_t*>(decimal + 1);
    for (std::size_t i = 0; i < size; ++i) {
      groups[i] = group_at(i);
    }
    // What follows five groups is under 10^-16 of the whole.
    const std::size_t leading = std::min<std::size_t>(size, 5);
    double head = 0;
    for (std::size_t i = 0; i < leading; ++i) {
      head = unfused(head * kGroupBase) + groups[i];
    }
    const WideFloat scale = power_of_10000(exponent + static_cast<int>(size - leading));
    *decimal = {WideFloat::of(head) * scale, exponent, static_cast<std::uint32_t>(size)};
    return pointing_to(decimal);
  }

  std::uint64_t bits_ = 0;
};

class OwnedWeight {
 public:
  OwnedWeight() = default;
  explicit OwnedWeight(Weight weight) : weight_(weight) {}
  OwnedWeight(OwnedWeight&& other) noexcept : weight_(other.take()) {}
  OwnedWeight& operator=(OwnedWeight&& other) noexcept {
    std::swap(weight_, other.weight_);
    return *this;
  }
  ~OwnedWeight() { weight_.release(); }

  Weight get() const { return weight_; }
  Weight take() { return std::exchange(weight_, Weight()); }

 private:
  Weight weight_;
};

template <class GroupAt>
OwnedWeight Weight::of_groups(std::size_t size, int exponent, GroupAt group_at) {
  if (size == 0) {
    return {};
  }
  assert(group_at(0) != 0);
  const Weight compact = of_few_groups(size, exponent, group_at);
  return OwnedWeight(compact.is_zero() ? of_many_groups(size, exponent, group_at) : compact);
}

inline OwnedWeight Weight::of_integer(std::uint64_t value) {
  if (value <= std::uint64_t{1} << (kFractionBits + 1)) [[likely]] {
    return OwnedWeight(of(to_double(value)));
  }
  std::array<std::uint16_t, 5> lowest_first{};
  std::size_t size = 0;
  for (; value != 0; value /= kGroupBase) {
    lowest_first[size++] = value % kGroupBase;
  }
  return of_groups(size, 0, [&](std::size_t i) { return lowest_first[size - 1 - i]; });
}

}  // namespace cascade

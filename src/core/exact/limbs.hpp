// An exact fixed-point counter: the sum of limb[i] * radix^(lowest + i). It spans the positions
// that have been added to. An addition costs O(1), amortised, unless it widens that span.
#pragma once

#include <algorithm>
#include <compare>
#include <cstdint>
#include <span>

#include "core/exact/host.hpp"

namespace cascade {

// A radix adds into a limb and returns the carry.
struct BinaryRadix {  // 2^64
  static bool add(std::uint64_t& limb, std::uint64_t amount, bool carry) {
    const bool first = __builtin_add_overflow(limb, amount, &limb);
    const bool second = __builtin_add_overflow(limb, std::uint64_t{carry}, &limb);
    return first || second;
  }
};

inline constexpr int kGroupsPerLimb = 4;

struct DecimalRadix {
  static constexpr std::uint64_t kBase = 10'000'000'000'000'000;

  static bool add(std::uint64_t& limb, std::uint64_t amount, bool carry) {
    const std::uint64_t sum = limb + amount + std::uint64_t{carry};
    const bool overflow = sum >= kBase;
    limb = sum - (kBase & -std::uint64_t{overflow});
    return overflow;
  }
};

template <class Radix>
class Limbs {
 public:
  Limbs() = default;
  Limbs(const Limbs&) = delete;
  Limbs& operator=(const Limbs&) = delete;
  ~Limbs() {
    if (size_ > kLocalLimbs) {
      host::deallocate(heap_);
    }
  }

  int lowest() const { return lowest_; }
  std::span<const std::uint64_t> view() const {
    return {size_ > kLocalLimbs ? heap_ : local_, static_cast<std::size_t>(size_)};
  }

  // From the top, up to the first limb that differs.
  std::strong_ordering compare(const Limbs& other) const {
    const int begin = std::min(lowest_, other.lowest_);
    for (int position = std::max(lowest_ + size_, other.lowest_ + other.size_);
         position-- > begin;) {
      if (at(position) != other.at(position)) {
        return at(position) <=> other.at(position);
      }
    }
    return std::strong_ordering::equal;
  }

  // Adds low * radix^position + high * radix^(position + 1).
  void add(int position, std::uint64_t low, std::uint64_t high) {
    if (position < lowest_ || position + 2 > lowest_ + size_) [[unlikely]] {
      cover(position, position + 2);
    }
    std::uint64_t* limb = data() + (position - lowest_);
    const bool carry = Radix::add(limb[0], low, false);
    if (Radix::add(limb[1], high, carry)) [[unlikely]] {
      carry_into(position + 2);
    }
  }

  // add() for the binary radix, if that takes neither a new limb nor a carry into a third. `high`
  // is below 2^63.
  bool try_add(int position, std::uint64_t low, std::uint64_t high) noexcept {
    const auto index = static_cast<std::uint32_t>(position - lowest_);
    if (std::int64_t{index} + 1 >= size_) [[unlikely]] {
      return false;
    }
    std::uint64_t* limb = data() + index;
    const bool carry = __builtin_add_overflow(limb[0], low, &low);
    if (__builtin_add_overflow(limb[1], high + (carry ? 1 : 0), &high)) [[unlikely]] {
      return false;
    }
    limb[0] = low;
    limb[1] = high;
    return true;
  }

  // The same for a single limb.
  bool try_add(int position, std::uint64_t amount) noexcept {
    const auto index = static_cast<std::uint32_t>(position - lowest_);
    if (index >= static_cast<std::uint32_t>(size_) ||
        __builtin_add_overflow(data()[index], amount, &amount)) [[unlikely]] {
      return false;
    }
    data()[index] = amount;
    return true;
  }

  void add(const Limbs& other) {
    if (other.size_ == 0) {
      return;
    }
    cover(other.lowest_, other.lowest_ + other.size_);
    std::uint64_t* limb = data() + (other.lowest_ - lowest_);
    bool carry = false;
    for (const std::uint64_t amount : other.view()) {
      carry = Radix::add(*limb++, amount, carry);
    }
    if (carry) {
      carry_into(other.lowest_ + other.size_);
    }
  }

  // Makes room for the positions from `begin` up to `end`.
  [[gnu::noinline]] void cover(int begin, int end) {
    if (size_ == 0) {
      lowest_ = begin;
    }
    begin = std::min(begin, lowest_);
    const int size = std::max(end, lowest_ + size_) - begin;
    if (size == size_) {
      return;
    }
    std::uint64_t small[kLocalLimbs] = {};
    std::uint64_t* grown = small;
    if (size > kLocalLimbs) {
      grown = static_cast<std::uint64_t*>(host::allocate(size * sizeof(std::uint64_t)));
      std::fill_n(grown, size, 0);
    }
    std::copy_n(data(), size_, grown + (lowest_ - begin));
    if (size_ > kLocalLimbs) {
      host::deallocate(heap_);
    }
    if (size > kLocalLimbs) {
      heap_ = grown;
    } else {
      std::copy_n(small, kLocalLimbs, local_);
    }
    lowest_ = begin;
    size_ = size;
  }

 private:
  static constexpr int kLocalLimbs = 3;

  std::uint64_t at(int position) const {
    const auto index = static_cast<std::uint32_t>(position - lowest_);
    return index < view().size() ? view()[index] : 0;
  }

  std::uint64_t* data() {
    if (size_ > kLocalLimbs) [[unlikely]] {
      return heap_;
    }
    return local_;
  }

  [[gnu::noinline]] void carry_into(int position) {
    for (bool carry = true; carry; ++position) {
      cover(position, position + 1);
      carry = Radix::add(data()[position - lowest_], 0, true);
    }
  }

  int lowest_ = 0;
  int size_ = 0;
  union {
    std::uint64_t local_[kLocalLimbs] = {};
    std::uint64_t* heap_;
  };
};

}  // namespace cascade

// The one decision that weights enter: choose among shares, each with probability exactly share /
// total.
//
// Lay the shares end to end and see where U * total falls, for a uniform U in [0, 1) whose bits are
// drawn only as needed. Estimates answer when they are certain to agree with exact arithmetic.
// Otherwise exact arithmetic answers, for the same U. So the fast path changes neither the answer
// nor the number of bits used.
//
// Why the fast path is certain. Let T be the total and B a boundary between shares, and let every
// estimate have come through at most n additions. By estimate.hpp, the estimates of T and B are off
// by at most e * T, where e = 2^-39 + (n + 8) * 2^-52 up to terms in e^2. Cutting U to 53 bits, the
// product and adding the margin cost under 2^-51 * T together. So the computed U * T - B is within
// (2e + 2^-51) * T of the true one for all U with these leading bits. margin() is about twice that,
// and the fast path answers only when every boundary is further away. In flip(), B is
// heads * 2^zero_bits. The scaling is exact and B is still at most T, so the bound is the same. In
// accept(), B is the part and T the whole.
#pragma once

#include <array>
#include <functional>
#include <span>
#include <stdexcept>

#include "core/exact/exact_sum.hpp"

namespace cascade {

using NextWord = std::function<std::uint64_t()>;

// The share in which U * 2^-zero_bits * total falls. U begins with `first_word`.
std::size_t locate_exactly(std::span<const ExactSum> shares, int zero_bits,
                           std::uint64_t first_word, const NextWord& next_word);

// Whether U * whole < part.
bool falls_within(std::span<const ExactSum, 2> part_and_whole, std::uint64_t first_word,
                  const NextWord& next_word);

// In integers.hpp, which is slow to compile.
struct Fraction;
void set_to_ratio(Fraction& ratio, const ExactSum& above, const ExactSum& below);
using ExactEnd = std::function<void(std::size_t index, Fraction& end)>;

// How many of `count` ends, which never fall, are at most U.
std::size_t count_ends_passed(std::size_t count, const ExactEnd& exact_end,
                              std::uint64_t first_word, const NextWord& next_word);

inline constexpr std::size_t kDieFaces = 8;

// Skipping with misses_before_all_zero() takes a word for each bit, so more bits gain nothing.
inline constexpr int kMaxSkipBits = 7;

// `Bits` is called for 64 fair bits. Turning kFastPath off lets tests compare the two paths.
template <class Bits, bool kFastPath = true>
class Coin {
 public:
  explicit Coin(Bits& bits) : bits_(bits) {}

  // A uniform integer of 0 to 63 bits.
  std::uint64_t uniform_bits(int count) { return bits_() >> 1 >> (63 - count); }

  // A uniform integer below `limit`, which is from 1 to 2^63.
  std::uint64_t below(std::uint64_t limit) {
    std::uint64_t number;
    do {
      number = uniform_bits(static_cast<int>(std::bit_width(limit - 1)));
    } while (number >= limit);
    return number;
  }

  // True with probability 2^-count, for a count from 1 to 63.
  bool all_zero(int count) { return bits_() >> (64 - count) == 0; }

  // How many times in a row all_zero(count) would be false. Each bit position of the words is a
  // trial, so this runs 64 at once.
  std::int32_t misses_before_all_zero(int count) {
    for (std::int32_t misses = 0; misses <= INT32_MAX - 64; misses += 64) {
      std::uint64_t any_one = 0;
      for (int i = 0; i < count; ++i) {
        any_one |= bits_();
      }
      if (any_one != UINT64_MAX) {
        return misses + std::countr_one(any_one);
      }
    }
    throw std::runtime_error("the source of random bits is stuck");
  }

  // True with probability 2^zero_bits * heads / (heads + tails), which must not exceed 1.
  // add_exact(shares) adds the two true values into shares[0] and shares[1].
  template <class Estimate, class AddExact>
  bool flip(Estimate heads, Estimate tails, std::size_t additions, AddExact&& add_exact,
            int zero_bits = 0) {
    const std::uint64_t word = bits_();
    if constexpr (kFastPath) {
      const Estimate both[] = {heads, tails};
      const auto shares = on_one_scale<2>(both);
      const double total = shares[0] + shares[1];
      const double boundary = unfused(shares[0] * power_of_two(zero_bits));
      assert(boundary - total <= margin(additions) * total);
      const double lead = boundary - unfused(leading_bits(word) * total);
      if (__builtin_fabs(lead) > margin(additions) * total) [[likely]] {
        return lead > 0;
      }
    }
    return decide_exactly<2>(word, zero_bits, add_exact) == 0;
  }

  // True with probability part / whole, which must not exceed 1. add_exact is as for flip().
  template <class Estimate, class AddExact>
  bool accept(Estimate part, Estimate whole, std::size_t additions, AddExact&& add_exact) {
    const std::uint64_t word = bits_();
    if constexpr (kFastPath) {
      const Estimate both[] = {part, whole};
      const auto scaled = on_one_scale<2>(both);
      const double lead = scaled[0] - unfused(leading_bits(word) * scaled[1]);
      if (__builtin_fabs(lead) > margin(additions) * scaled[1]) [[likely]] {
        return lead > 0;
      }
    }
    std::array<ExactSum, 2> exact;
    add_exact(std::span<ExactSum>(exact));
    return falls_within(exact, word, std::ref(bits_));
  }

  // Chooses among kDieFaces shares, of which some may be zero.
  template <class Estimate, class AddExact>
  std::size_t roll(const Estimate* estimates, std::size_t additions, AddExact&& add_exact) {
    const std::uint64_t word = bits_();
    if constexpr (kFastPath) {
      const auto shares = on_one_scale<kDieFaces>(estimates);
      std::array<double, kDieFaces + 1> starts;
      starts[0] = 0;
      starts[1] = shares[0];
#pragma GCC unroll 8
      for (std::size_t i = 1; i < kDieFaces; ++i) {
        starts[i + 1] = starts[i] + shares[i];
      }
      const double point = unfused(leading_bits(word) * starts.back());
      const double slack = margin(additions) * starts.back();
      // A binary search, by arithmetic because its branches could not be predicted.
      std::size_t face = 4 * static_cast<std::size_t>(point > starts[4]);
      face += 2 * static_cast<std::size_t>(point > starts[face + 2]);
      face += static_cast<std::size_t>(point > starts[face + 1]);
      if (point - starts[face] > slack && starts[face + 1] - point > slack) [[likely]] {
        return face;
      }
    }
    return decide_exactly<kDieFaces>(word, 0, add_exact);
  }

  // Chooses among the stretches into which some ends cut [0, 1). `ends` has each to within `error`,
  // and the ExactEnd `exact_end` gives it exactly. The true ends never fall.
  template <class EndAt>
  std::size_t locate(std::span<const double> ends, double error, EndAt exact_end) {
    std::size_t stretch = 0;
    std::uint64_t word;
    // Where bits are dear, half a word nearly always serves.
    if constexpr (requires { bits_.half(); }) {
      word = std::uint64_t{bits_.half()} << 32;
      if (is_sure(ends, leading_bits(word), error + 0x1p-31, stretch)) [[likely]] {
        return stretch;
      }
      word |= bits_.half();
    } else {
      word = bits_();
    }
    if (is_sure(ends, leading_bits(word), error + 0x1p-51, stretch)) [[likely]] {
      return stretch;
    }
    return count_ends_passed(ends.size(), exact_end, word, std::ref(bits_));
  }

 private:
  // Finds the point's stretch, and says whether every end that it met was further than `slack`. If
  // so, each comparison came out as it would have with the true end, and so did the search.
  static bool is_sure(std::span<const double> ends, double point, double slack,
                      std::size_t& stretch) {
    stretch = 0;
    double nearest = 1;
    // By arithmetic, because the search's branches could not be predicted.
    for (std::size_t left = ends.size(); left > 0; left /= 2) {
      const double end = ends[stretch + left / 2];
      stretch += (left - left / 2) & -static_cast<std::size_t>(end < point);
      nearest = std::min(nearest, __builtin_fabs(end - point));
    }
    return kFastPath && nearest > slack;
  }

  static double margin(std::size_t additions) {
    return 0x1p-37 + unfused(static_cast<double>(static_cast<std::int64_t>(additions)) * 0x1p-50);
  }

  static double leading_bits(std::uint64_t word) {
    return unfused(static_cast<double>(static_cast<std::int64_t>(word >> 11)) * 0x1p-53);
  }

  template <std::size_t kCount>
  static auto on_one_scale(const double* estimates) {
    return std::span<const double, kCount>(estimates, kCount);
  }

  // A share that vanishes here is under 2^-957 of the total, far inside the margin.
  template <std::size_t kCount>
  static std::array<double, kCount> on_one_scale(const WideFloat* estimates) {
    int unit = WideFloat::kZeroExponent;
    for (std::size_t i = 0; i < kCount; ++i) {
      unit = std::max(unit, estimates[i].exponent);
    }
    std::array<double, kCount> shares;
    for (std::size_t i = 0; i < kCount; ++i) {
      shares[i] = estimates[i].in_units_of(unit);
    }
    return shares;
  }

  template <std::size_t kCount, class AddExact>
  [[gnu::noinline, gnu::cold]] std::size_t decide_exactly(std::uint64_t word, int zero_bits,
                                                          AddExact add_exact) {
    std::array<ExactSum, kCount> shares;
    add_exact(std::span<ExactSum>(shares));
    return locate_exactly(shares, zero_bits, word, std::ref(bits_));
  }

  Bits& bits_;
};

}  // namespace cascade

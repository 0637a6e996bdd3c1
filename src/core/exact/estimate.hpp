// Estimates of weights and of their sums, for the coin's fast path.
//
// An estimate is a double when every weight in play is "moderate", so that no sum can overflow and
// no product in the coin can underflow, and a WideFloat otherwise. Either way:
//   - the estimate of one weight or one ExactSum is within a factor 1 +- 2^-39 of the truth;
//   - it is zero only if the truth is;
//   - an addition rounds by a factor 1 +- 2^-52 at most. Estimates are never subtracted, so errors
//     stay relative, and a huge weight cannot hide the small ones that outlast it.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <limits>
#include <type_traits>

#include "core/exact/strict_float.hpp"

namespace cascade {

inline constexpr int kFractionBits = 52;
inline constexpr int kExponentBias = 1023;
inline constexpr int kModerateExponent = 900;

// 2^exponent for an exponent up to 1023, and zero where that would be subnormal.
inline double power_of_two(int exponent) {
  const auto biased = static_cast<std::uint64_t>(std::max(exponent + kExponentBias, 0));
  return std::bit_cast<double>(biased << kFractionBits);
}

// floor(log2(x)) for a positive normal double. Any other gives less than -1022 or more than 1023.
constexpr int binary_exponent(double x) {
  return static_cast<int>(std::bit_cast<std::uint64_t>(x) >> kFractionBits) - kExponentBias;
}

// mantissa * 2^exponent, with a mantissa that is zero or at least 1. Sums are left unnormalised:
// fewer than 2^64 terms keep the mantissa below 2^65.
struct WideFloat {
  static constexpr int kZeroExponent = -(1 << 28);

  double mantissa = 0;
  int exponent = kZeroExponent;

  // x * 2^shift, for a normal double or zero.
  static constexpr WideFloat of(double x, int shift = 0) {
    if (x == 0) {
      return {};
    }
    constexpr std::uint64_t kFraction = (std::uint64_t{1} << kFractionBits) - 1;
    const std::uint64_t fraction = std::bit_cast<std::uint64_t>(x) & kFraction;
    return {std::bit_cast<double>(fraction | std::bit_cast<std::uint64_t>(1.0)),
            binary_exponent(x) + shift};
  }

  // In units of 2^unit. A value below 2^-957 units may come out as zero.
  double in_units_of(int unit) const { return unfused(mantissa * power_of_two(exponent - unit)); }

  // Powers of two strictly above and below the positive number that this estimates.
  int exponent_above() const { return binary_exponent(mantissa * (1 + 0x1p-30)) + exponent + 1; }
  int exponent_below() const { return binary_exponent(mantissa * (1 - 0x1p-30)) + exponent; }

  bool is_moderate() const {
    return mantissa == 0 || (-kModerateExponent <= exponent && exponent <= kModerateExponent);
  }

  friend WideFloat operator+(WideFloat a, WideFloat b) {
    const int unit = std::max(a.exponent, b.exponent);
    return {a.in_units_of(unit) + b.in_units_of(unit), unit};
  }
  friend constexpr WideFloat operator*(WideFloat a, WideFloat b) {
    return of(a.mantissa * b.mantissa, a.exponent + b.exponent);
  }
  friend WideFloat operator/(WideFloat a, WideFloat b) {
    return of(a.mantissa / b.mantissa, a.exponent - b.exponent);
  }
};

inline bool is_zero(double estimate) { return estimate == 0; }
inline bool is_zero(WideFloat estimate) { return estimate.mantissa == 0; }

inline WideFloat widen(double estimate) { return WideFloat::of(estimate); }
inline WideFloat widen(WideFloat estimate) { return estimate; }

template <class Estimate>
Estimate narrow_to(WideFloat estimate) {
  if constexpr (std::is_same_v<Estimate, double>) {
    return estimate.in_units_of(0);
  } else {
    return estimate;
  }
}

// Calls work(Estimate{}) with the fastest type that is safe.
template <class Work>
decltype(auto) with_estimate_type(bool all_moderate, Work&& work) {
  return all_moderate ? work(double{}) : work(WideFloat{});
}

// 10^16, its square, the square of that, and so on. They reach eight times as far as numeric.
inline constexpr auto kSquaresOf1e16 = [] {
  std::array<WideFloat, 16> squares{WideFloat::of(1e16)};
  for (std::size_t i = 1; i < squares.size(); ++i) {
    squares[i] = squares[i - 1] * squares[i - 1];
  }
  return squares;
}();

// 10000^exponent. 10^16 is an exact double, and any chain of products that raises it to the n-th
// power errs by at most n - 1 roundings: under 1.01 * 2^-40 for the exponents that numeric allows.
inline WideFloat power_of_10000(int exponent) {
  if (exponent < 0) {
    return WideFloat::of(1) / power_of_10000(-exponent);
  }
  static constexpr double kFirstPowers[] = {1, 1e4, 1e8, 1e12};
  double mantissa = kFirstPowers[exponent % 4];
  int shift = 0;
  for (int rest = exponent / 4, i = 0; rest != 0; rest >>= 1, ++i) {
    // By arithmetic, because the exponent's bits could not be predicted.
    const WideFloat square = kSquaresOf1e16.at(i);
    const double factors[] = {1, square.mantissa};
    mantissa *= factors[rest & 1];
    shift += square.exponent * (rest & 1);
  }
  return WideFloat::of(mantissa, shift);
}

}  // namespace cascade

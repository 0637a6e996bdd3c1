// A number that no weight in some set of rows exceeds. It has so few bits that its product with a
// count of rows is exact, so bounds add up without rounding.
#pragma once

#include <cmath>
#include <compare>

#include "core/exact/exact_sum.hpp"

namespace cascade {

class Ceiling {
 public:
  static constexpr int kBits = 11;
  static constexpr std::uint64_t kMostRows = std::uint64_t{1} << (63 - kBits);

  // Zero.
  Ceiling() = default;

  // For rows that may have any weight, or a bad one.
  static Ceiling none() { return {INT32_MAX, 1}; }

  // The lowest that is at least this exact number.
  static Ceiling at_least(WideFloat exact) {
    if (cascade::is_zero(exact)) {
      return {};
    }
    const WideFloat normal = WideFloat::of(exact.mantissa, exact.exponent);
    const auto digits = static_cast<std::uint32_t>(std::ceil(normal.mantissa * kLowestDigits));
    const int carry = digits == 2 * kLowestDigits ? 1 : 0;
    return {normal.exponent - (kBits - 1) + carry, digits >> carry};
  }

  static Ceiling of(Weight weight) {
    const WideFloat estimate = weight.estimate<WideFloat>();
    return at_least(weight.is_binary() ? estimate : estimate * WideFloat::of(1 + 0x1p-30));
  }

  bool is_zero() const { return digits_ == 0; }
  bool is_none() const { return exponent_ == INT32_MAX; }

  // The rest of these are for a ceiling that is neither, and for up to kMostRows rows.
  WideFloat estimate(std::uint64_t rows = 1) const {
    return WideFloat::of(static_cast<double>(static_cast<std::int64_t>(rows * digits_)), exponent_);
  }
  void add_to(ExactSum& sum, std::uint64_t rows = 1) const {
    sum.add_binary({rows * digits_, exponent_});
  }

  // NOLINTNEXTLINE(modernize-use-nullptr): it takes the generated comparison with 0 for a pointer
  auto operator<=>(const Ceiling&) const = default;

 private:
  static constexpr std::uint32_t kLowestDigits = 1 << (kBits - 1);

  Ceiling(std::int32_t exponent, std::uint32_t digits) : exponent_(exponent), digits_(digits) {}

  // It is digits_ * 2^exponent_. The digits have exactly kBits bits, so ceilings compare by field.
  std::int32_t exponent_ = INT32_MIN;
  std::uint32_t digits_ = 0;
};

}  // namespace cascade

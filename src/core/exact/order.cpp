#include "core/exact/order.hpp"

#include "core/exact/decimal.hpp"

namespace cascade {
namespace {

// Both are positive.
std::strong_ordering compare_digits(const Decimal& a, const Decimal& b) {
  const auto end_of = [](const Decimal& d) { return d.exponent + std::ssize(d.groups); };
  if (end_of(a) != end_of(b)) {
    return end_of(a) <=> end_of(b);
  }
  return std::lexicographical_compare_three_way(a.groups.begin(), a.groups.end(), b.groups.begin(),
                                                b.groups.end());
}

}  // namespace

std::strong_ordering compare_slowly(Weight first, Weight second) {
  if (first.is_zero() || second.is_zero()) {
    return second.is_zero() <=> first.is_zero();
  }
  if (std::bit_cast<std::uint64_t>(first) == std::bit_cast<std::uint64_t>(second)) {
    return std::strong_ordering::equal;
  }
  // Each estimate is within a factor 1 +- 2^-39.
  const WideFloat ratio = first.estimate<WideFloat>() / second.estimate<WideFloat>();
  if (ratio.exponent_below() >= 0 || ratio.exponent_above() <= 0) {
    return ratio.exponent >= 0 ? std::strong_ordering::greater : std::strong_ordering::less;
  }
  return compare_digits(Decimal::of(first), Decimal::of(second));
}

std::strong_ordering compare_with_multiple(const ExactSum& sum, Weight weight,
                                           std::uint32_t factor) {
  ExactSum multiple;
  if (weight.is_binary()) {
    const auto [significand, exponent] = weight.as_binary();
    multiple.add_binary({(significand & UINT32_MAX) * factor, exponent});
    multiple.add_binary({(significand >> 32) * factor, exponent + 32});
  } else {
    multiple.add(times(weight, factor).get());
  }
  // Only if the two radixes disagree must one be converted to the other.
  const std::strong_ordering binary = sum.binary_part().compare(multiple.binary_part());
  const std::strong_ordering decimal = sum.decimal_part().compare(multiple.decimal_part());
  if (std::is_eq(binary) || std::is_eq(decimal) || binary == decimal) {
    return std::is_eq(binary) ? decimal : binary;
  }
  return compare_digits(Decimal::of(sum), Decimal::of(multiple));
}

OwnedWeight times(Weight weight, std::uint64_t factor) {
  if (weight.is_zero() || factor == 1) {
    return OwnedWeight(weight.clone());
  }
  constexpr std::size_t kMoreGroups = 4;
  const Decimal digits = Decimal::of(weight);
  Decimal product{Array<std::uint16_t>(digits.groups.size() + kMoreGroups), digits.exponent};
  std::uint64_t carry = 0;
  for (std::size_t i = product.groups.size(); i-- > 0; carry /= kGroupBase) {
    carry += i < kMoreGroups ? 0 : digits.groups[i - kMoreGroups] * factor;
    product.groups[i] = carry % kGroupBase;
  }
  product.trim();
  return product.to_weight();
}

}  // namespace cascade

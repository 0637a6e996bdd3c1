#include "core/survey/precise.hpp"

namespace cascade {

Precise Precise::of(Weight positive) {
  if (positive.is_binary()) {
    const Scaled binary = positive.as_binary();
    return of(DoubleDouble{static_cast<double>(binary.significand), 0}, binary.exponent);
  }
  if (!positive.is_long()) {
    const Scaled decimal = positive.as_short_decimal();
    return of(DoubleDouble::of(decimal.significand)) * power_of_ten(4 * decimal.exponent);
  }
  // What follows nine groups is under 2^-106 of the whole.
  const LongDecimal& decimal = positive.as_long_decimal();
  const std::size_t leading = std::min<std::size_t>(decimal.size, 9);
  DoubleDouble head;
  for (const std::uint16_t group : decimal.groups().first(leading)) {
    head = head * DoubleDouble{kGroupBase, 0} + DoubleDouble{static_cast<double>(group), 0};
  }
  return of(head) * power_of_ten(4 * (decimal.exponent + static_cast<int>(decimal.size - leading)));
}

// Up to 10^32 the squares are exact, so even 10^150000 has under 5,000 roundings in it.
Precise Precise::power_of_ten(int power) {
  static const auto squares = [] {
    std::array<Precise, 20> table{of(DoubleDouble{10, 0})};
    for (std::size_t i = 1; i < table.size(); ++i) {
      table[i] = table[i - 1] * table[i - 1];
    }
    return table;
  }();
  Precise product;
  for (auto rest = static_cast<unsigned>(std::abs(power)); rest != 0; rest &= rest - 1) {
    product = product * squares.at(std::countr_zero(rest));
  }
  return power < 0 ? Precise() / product : product;
}

}  // namespace cascade

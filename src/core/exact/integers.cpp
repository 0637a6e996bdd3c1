#include "core/exact/integers.hpp"

namespace cascade {
namespace {

int lowest_bit(const ExactSum& sum) {
  return 64 * sum.binary_part().lowest() - ExactSum::kBinaryOffset;
}

BigInteger scale_up(const BigInteger& integer, int bits, int decimal_limbs) {
  if (integer.is_zero()) {
    return integer;
  }
  return integer * pow(BigInteger(DecimalRadix::kBase), decimal_limbs) << bits;
}

}  // namespace

Unit common_unit(std::span<const ExactSum> sums) {
  Unit unit;
  for (const ExactSum& sum : sums) {
    unit.binary_places = std::max(unit.binary_places, -lowest_bit(sum));
    unit.decimal_limbs = std::max(unit.decimal_limbs, -sum.decimal_part().lowest());
  }
  return unit;
}

BigInteger in_units(const ExactSum& sum, Unit unit) {
  return scale_up(to_integer(sum.binary_part()), unit.binary_places + lowest_bit(sum),
                  unit.decimal_limbs) +
         scale_up(to_integer(sum.decimal_part()), unit.binary_places,
                  unit.decimal_limbs + sum.decimal_part().lowest());
}

std::array<BigInteger, 2> in_proportion(Weight first, Weight second) {
  std::array<ExactSum, 2> sums;
  sums[0].add(first);
  sums[1].add(second);
  const Unit unit = common_unit(sums);
  return {in_units(sums[0], unit), in_units(sums[1], unit)};
}

}  // namespace cascade

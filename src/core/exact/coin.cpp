#include "core/exact/coin.hpp"

#include "core/exact/big_integer.hpp"

namespace cascade {
namespace {

// A unit in which every share is an integer: 2^-binary_places * 10^-(16 * decimal_limbs).
struct Unit {
  int binary_places = 0;
  int decimal_limbs = 0;
};

int lowest_bit(const ExactSum& sum) {
  return 64 * sum.binary_part().lowest() - ExactSum::kBinaryOffset;
}

Unit common_unit(std::span<const ExactSum> shares) {
  Unit unit;
  for (const ExactSum& share : shares) {
    unit.binary_places = std::max(unit.binary_places, -lowest_bit(share));
    unit.decimal_limbs = std::max(unit.decimal_limbs, -share.decimal_part().lowest());
  }
  return unit;
}

BigInteger scale_up(const BigInteger& integer, int bits, int decimal_limbs) {
  if (integer.is_zero()) {
    return integer;
  }
  return integer * pow(BigInteger(DecimalRadix::kBase), decimal_limbs) << bits;
}

BigInteger in_units(const ExactSum& sum, Unit unit) {
  return scale_up(to_integer(sum.binary_part()), unit.binary_places + lowest_bit(sum),
                  unit.decimal_limbs) +
         scale_up(to_integer(sum.decimal_part()), unit.binary_places,
                  unit.decimal_limbs + sum.decimal_part().lowest());
}

}  // namespace

std::size_t locate_exactly(std::span<const ExactSum> shares, int zero_bits,
                           std::uint64_t first_word,
                           const std::function<std::uint64_t()>& next_word) {
  assert(shares.size() <= kDieFaces);
  const Unit unit = common_unit(shares);
  std::array<BigInteger, kDieFaces> ends;
  BigInteger total;
  for (std::size_t i = 0; i < shares.size(); ++i) {
    total += in_units(shares[i], unit);
    ends[i] = total;
  }

  // The point is known to lie in [low, low + total) * 2^-places.
  BigInteger low = total * first_word;
  int places = 64 + zero_bits;
  std::size_t share = 0;
  while (share + 1 < shares.size()) {
    const BigInteger end = ends[share] << places;
    if (low >= end) {
      ++share;
    } else if (low + total <= end) {
      break;
    } else {
      low = (low << 64) + total * next_word();
      places += 64;
    }
  }
  return share;
}

}  // namespace cascade

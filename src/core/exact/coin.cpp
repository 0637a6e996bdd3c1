#include "core/exact/coin.hpp"

#include "core/exact/array.hpp"
#include "core/exact/integers.hpp"

namespace cascade {
namespace {

// Which of the stretches that finish at `ends` holds U * 2^-zero_bits * total. The last is open.
std::size_t locate(std::span<const BigInteger> ends, const BigInteger& total, int zero_bits,
                   std::uint64_t first_word, const NextWord& next_word) {
  // The point is known to lie in [low, low + total) * 2^-places.
  BigInteger low = total * first_word;
  int places = 64 + zero_bits;
  std::size_t share = 0;
  while (share < ends.size()) {
    const BigInteger end = ends[share] << places;
    if (low >= end) {
      ++share;
    } else if (low + total <= end) {
      break;
    } else {
      low <<= 64;
      low += total * next_word();
      places += 64;
    }
  }
  return share;
}

}  // namespace

std::size_t locate_exactly(std::span<const ExactSum> shares, int zero_bits,
                           std::uint64_t first_word, const NextWord& next_word) {
  assert(shares.size() <= kDieFaces);
  const Unit unit = common_unit(shares);
  std::array<BigInteger, kDieFaces> ends;
  BigInteger total;
  for (std::size_t i = 0; i < shares.size(); ++i) {
    total += in_units(shares[i], unit);
    ends[i] = total;
  }
  return locate(std::span(ends).first(shares.size() - 1), total, zero_bits, first_word, next_word);
}

bool falls_within(std::span<const ExactSum, 2> part_and_whole, std::uint64_t first_word,
                  const NextWord& next_word) {
  const Unit unit = common_unit(part_and_whole);
  const BigInteger part = in_units(part_and_whole[0], unit);
  return locate({&part, 1}, in_units(part_and_whole[1], unit), 0, first_word, next_word) == 0;
}

void set_to_ratio(Fraction& ratio, const ExactSum& above, const ExactSum& below) {
  const Unit first = common_unit({&above, 1});
  const Unit second = common_unit({&below, 1});
  const Unit unit{std::max(first.binary_places, second.binary_places),
                  std::max(first.decimal_limbs, second.decimal_limbs)};
  ratio = {in_units(above, unit), in_units(below, unit)};
}

std::size_t count_ends_passed(std::size_t count, const ExactEnd& exact_end,
                              std::uint64_t first_word, const NextWord& next_word) {
  // Each comparison reads the same U again, and may add to it.
  Array<std::uint64_t> later_words;
  std::size_t passed = 0;
  while (passed < count) {
    const std::size_t middle = passed + (count - passed) / 2;
    Fraction end;
    exact_end(middle, end);
    std::size_t read = 0;
    const auto replay = [&] {
      if (read == later_words.size()) {
        later_words.push_back(next_word());
      }
      return later_words[read++];
    };
    if (locate({&end.above, 1}, end.below, 0, first_word, replay) == 0) {
      count = middle;
    } else {
      passed = middle + 1;
    }
  }
  return passed;
}

}  // namespace cascade

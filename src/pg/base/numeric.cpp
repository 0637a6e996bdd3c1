#include "pg/base/numeric.hpp"

namespace cascade::pg {

Datum to_numeric(std::span<const std::uint16_t> groups, int exponent) {
  constexpr int kMaxShortScale = 63;
  const int first = exponent + static_cast<int>(groups.size()) - 1;
  if (first > PG_INT16_MAX) {
    throw std::overflow_error("value overflows numeric format");
  }
  // numeric ends at 16,383 places, one short of the last group.
  std::size_t size = std::min<std::size_t>(groups.size(), first - kMinGroupExponent + 1);
  int last = groups[size - 1];
  if (first - static_cast<int>(size - 1) == kMinGroupExponent) [[unlikely]] {
    last -= last % 10;
  }
  while (last == 0) {
    last = groups[--size - 1];
  }
  const int zeros = int{last % 10 == 0} + int{last % 100 == 0} + int{last % 1000 == 0};
  const int scale = std::max(4 * (static_cast<int>(size) - 1 - first) - zeros, 0);

  const bool is_short = scale <= kMaxShortScale && -NumericDigits::kShortWeightSign <= first &&
                        first <= NumericDigits::kShortWeightMask;
  const std::size_t bytes = VARHDRSZ + (size + (is_short ? 1 : 2)) * sizeof(std::uint16_t);
  auto* numeric = static_cast<varlena*>(host::allocate(bytes));
  SET_VARSIZE(numeric, bytes);
  auto* word = reinterpret_cast<std::uint16_t*>(VARDATA(numeric));
  if (is_short) {
    *word++ = NumericDigits::kShortForm | scale << NumericDigits::kShortScaleShift |
              (first & (NumericDigits::kShortWeightSign | NumericDigits::kShortWeightMask));
  } else {
    *word++ = NumericDigits::kLongPositive | scale;
    *word++ = static_cast<std::uint16_t>(first);
  }
  for (std::size_t i = 0; i + 1 < size; ++i) {
    word[i] = groups[i];
  }
  word[size - 1] = static_cast<std::uint16_t>(last);
  return PointerGetDatum(numeric);
}

}  // namespace cascade::pg

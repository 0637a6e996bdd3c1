// The digits of a numeric.
//
// Its layout is private to numeric.c, but it is the on-disk format, which pg_upgrade freezes. A
// 16-bit header comes first. In the long form a signed 16-bit "weight" follows, the power of 10000
// of the first digit; the short form packs it into the header. Then come the base-10000 digits,
// with no zero at either end.
#pragma once

#include "core/exact/quick_sum.hpp"
#include "pg/base/bytes.hpp"

namespace cascade::pg {

// Returns the numeric groups * 10000^exponent, with no trailing zeros, and cut at the last place
// that numeric has. The first group must not be zero, and must lie above that place.
Datum to_numeric(std::span<const std::uint16_t> groups, int exponent);

class NumericDigits {
 public:
  explicit NumericDigits(Bytes numeric) : bytes_(numeric), header_(word_at(0)) {}

  // How many digits are shown after the point. It means nothing for NaN or an infinity.
  int scale() const {
    return is_short() ? (header_ & kShortScaleMask) >> kShortScaleShift : header_ & ~kFormMask;
  }

  // Whether the number is finite and not negative.
  bool is_weight() const {
    return is_short() ? (header_ & kShortNegative) == 0 : (header_ & kFormMask) == kLongPositive;
  }

  bool is_finite() const { return (header_ & kFormMask) != kFormMask; }
  bool is_nan() const { return header_ == kFormMask; }
  bool is_negative() const {
    return is_short() || !is_finite() ? (header_ & kShortNegative) != 0 : !is_weight();
  }

  // Whether bytes that may be damaged have a whole header, and no leading zero.
  static bool can_read(Bytes bytes) {
    if (bytes.size() < sizeof header_) {
      return false;
    }
    const NumericDigits numeric(bytes);
    return !numeric.is_finite() || (bytes.size() >= numeric.header_words() * sizeof header_ &&
                                    (numeric.size() == 0 || numeric(0) != 0));
  }

  // The methods below are only for a finite number.
  std::size_t size() const { return bytes_.size() / sizeof header_ - header_words(); }
  std::uint16_t operator()(std::size_t index) const { return word_at(header_words() + index); }

  // The power of 10000 of the last digit.
  int exponent() const {
    const int first = is_short() ? (header_ & kShortWeightMask) - (header_ & kShortWeightSign)
                                 : static_cast<std::int16_t>(word_at(1));
    return first + 1 - static_cast<int>(size());
  }

 private:
  friend Datum to_numeric(std::span<const std::uint16_t> groups, int exponent);

  static constexpr std::uint16_t kFormMask = 0xC000;
  static constexpr std::uint16_t kLongPositive = 0x0000;
  static constexpr std::uint16_t kShortForm = 0x8000;
  static constexpr std::uint16_t kShortNegative = 0x2000;
  static constexpr std::uint16_t kShortScaleMask = 0x1F80;
  static constexpr int kShortScaleShift = 7;
  static constexpr std::uint16_t kShortWeightSign = 0x0040;
  static constexpr std::uint16_t kShortWeightMask = 0x003F;

  bool is_short() const { return (header_ & kFormMask) == kShortForm; }
  std::size_t header_words() const { return is_short() ? 1 : 2; }

  // Behind a one-byte varlena header the words are unaligned.
  std::uint16_t word_at(std::size_t index) const {
    std::uint16_t word;
    std::memcpy(&word, bytes_.data() + index * sizeof word, sizeof word);
    return word;
  }

  Bytes bytes_;
  std::uint16_t header_;
};

// Reads a numeric weight cheaply, without detoasting. Returns zero unless it is positive and has
// few digits.
[[gnu::always_inline]] inline FewGroups peek_at_numeric(Datum datum) {
  const auto* value = reinterpret_cast<const varlena*>(DatumGetPointer(datum));
  if (VARATT_IS_EXTERNAL(value) || VARATT_IS_COMPRESSED(value)) [[unlikely]] {
    return {};
  }
  const NumericDigits numeric(bytes_of(datum));
  return numeric.is_weight() ? FewGroups::of(numeric.size(), numeric.exponent(), numeric)
                             : FewGroups();
}

}  // namespace cascade::pg

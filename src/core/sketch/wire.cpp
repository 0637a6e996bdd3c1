#include "core/sketch/wire.hpp"

#include <cmath>

namespace cascade {
namespace {

constexpr std::uint8_t kMoreFollows = 0x80;
constexpr int kVarintBits = 7;

std::uint64_t from_big_endian(Bytes bytes) {
  std::uint64_t number = 0;
  for (const std::uint8_t byte : bytes) {
    number = number << 8 | byte;
  }
  return number;
}

// 0, -1, 1, -2, ... as 0, 1, 2, 3, ...
std::uint64_t to_zigzag(std::int64_t number) { return number < 0 ? -2 * number - 1 : 2 * number; }

std::int64_t from_zigzag(std::uint64_t code) {
  const auto half = static_cast<std::int64_t>(code / 2);
  return code % 2 != 0 ? -half - 1 : half;
}

}  // namespace

void Writer::big_endian(std::uint64_t number, std::size_t size) {
  std::uint8_t* out = extend(size);
  for (std::size_t i = size; i-- > 0; number >>= 8) {
    out[i] = static_cast<std::uint8_t>(number);
  }
}

void Writer::varint(std::uint64_t number) {
  for (; number >= kMoreFollows; number >>= kVarintBits) {
    byte(static_cast<std::uint8_t>(number | kMoreFollows));
  }
  byte(static_cast<std::uint8_t>(number));
}

void Writer::decimal(const Decimal& decimal) {
  if (decimal.exponent + static_cast<int>(decimal.groups.size()) > kMaxGroupExponent) {
    throw std::overflow_error("total weight is out of range");
  }
  varint(to_zigzag(decimal.exponent));
  varint(decimal.groups.size());
  for (const std::uint16_t group : decimal.groups) {
    big_endian(group, 2);
  }
}

// Integers are written alike whatever type they came from, and in fewer bytes than a float8.
void Writer::weight(Weight weight) {
  if (weight.is_binary() && !weight.is_small_integer()) {
    byte(kFloat8Tag);
    big_endian(std::bit_cast<std::uint64_t>(weight.as_double()), 8);
    return;
  }
  byte(kDecimalTag);
  if (weight.is_long() || weight.is_zero()) {
    return decimal(Decimal::of(weight));
  }
  // What decimal() would write, without taking memory.
  Scaled scaled = weight.is_binary() ? Scaled{static_cast<std::uint64_t>(weight.as_double()), 0}
                                     : weight.as_short_decimal();
  while (scaled.significand % kGroupBase == 0) {
    scaled = {scaled.significand / kGroupBase, scaled.exponent + 1};
  }
  std::uint64_t groups = 0;
  std::size_t size = 0;
  for (; scaled.significand != 0; scaled.significand /= kGroupBase) {
    groups |= scaled.significand % kGroupBase << 16 * size++;
  }
  varint(to_zigzag(scaled.exponent));
  varint(size);
  big_endian(groups, 2 * size);
}

// At most nine bytes, so at most 2^63 - 1.
std::uint64_t Reader::varint() {
  std::uint64_t number = 0;
  for (int shift = 0; shift < 63; shift += kVarintBits) {
    const std::uint8_t next = byte();
    number |= static_cast<std::uint64_t>(next & ~kMoreFollows) << shift;
    if (next < kMoreFollows) {
      return number;
    }
  }
  throw FormatError("an integer is out of range");
}

OwnedWeight Reader::decimal() {
  const std::int64_t exponent = from_zigzag(varint());
  const std::uint64_t size = varint();
  if (exponent < kMinGroupExponent || exponent > kMaxGroupExponent ||
      size > static_cast<std::uint64_t>(kMaxGroupExponent - exponent)) {
    throw FormatError("a weight's exponent is out of range");
  }
  const Bytes groups = bytes(2 * size);
  const auto group_at = [groups](std::size_t i) {
    return static_cast<std::uint16_t>(from_big_endian(groups.subspan(2 * i, 2)));
  };
  for (std::size_t i = 0; i < size; ++i) {
    if (group_at(i) >= kGroupBase || (group_at(i) == 0 && (i == 0 || i + 1 == size))) {
      throw FormatError("a weight has an invalid digit");
    }
  }
  return Weight::of_groups(size, static_cast<int>(exponent), group_at);
}

OwnedWeight Reader::weight() {
  const std::uint8_t tag = byte();
  if (tag == kDecimalTag) {
    return decimal();
  }
  if (tag != kFloat8Tag) {
    throw FormatError("a weight is of an unknown kind");
  }
  return OwnedWeight(checked_weight(std::bit_cast<double>(from_big_endian(bytes(8)))));
}

Weight checked_weight(double untrusted) {
  if (std::signbit(untrusted) || !std::isfinite(untrusted)) {
    throw FormatError("a weight is negative or not finite");
  }
  return Weight::of(untrusted);
}

}  // namespace cascade

// Numbers and weights as bytes that mean the same on every platform. The reader trusts nothing: it
// never reads past the end, and never allocates for bytes that are not there.
#pragma once

#include <stdexcept>

#include "core/exact/decimal.hpp"

namespace cascade {

using Bytes = std::span<const std::uint8_t>;

// Input that breaks a format. The message names the cause.
struct FormatError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// Decimals lie between 10000^kMinGroupExponent and 10000^kMaxGroupExponent. That is the range of
// numeric, and room above it for the sum of 2^63 of its largest values.
inline constexpr int kMinGroupExponent = -4096;
inline constexpr int kMaxGroupExponent = 32768 + 5;

enum WeightTag : std::uint8_t { kFloat8Tag = 0, kDecimalTag = 1 };

Weight checked_weight(double untrusted);

class Writer {
 public:
  // Going past `limit` bytes throws std::length_error with `overflow_message`.
  Writer(std::size_t limit, const char* overflow_message)
      : limit_(limit), overflow_message_(overflow_message) {}

  void reserve(std::size_t count) { bytes_.reserve(std::min(count, limit_), limit_); }
  void bytes(Bytes bytes) { std::copy(bytes.begin(), bytes.end(), extend(bytes.size())); }
  void byte(std::uint8_t byte) { *extend(1) = byte; }
  void varint(std::uint64_t number);
  void decimal(const Decimal& decimal);
  void weight(Weight weight);

  Array<std::uint8_t> finish() { return std::move(bytes_); }

 private:
  std::uint8_t* extend(std::size_t count) {
    const std::size_t start = bytes_.size();
    if (count > limit_ - start) {
      throw std::length_error(overflow_message_);
    }
    bytes_.reserve(start + count, limit_);
    bytes_.resize(start + count);
    return bytes_.data() + start;
  }

  void big_endian(std::uint64_t number, std::size_t size);

  Array<std::uint8_t> bytes_;
  std::size_t limit_;
  const char* overflow_message_;
};

class Reader {
 public:
  explicit Reader(Bytes bytes) : rest_(bytes) {}

  Bytes rest() const { return rest_; }

  Bytes bytes(std::uint64_t count) {
    if (count > rest_.size()) {
      throw FormatError("the data is truncated");
    }
    const Bytes taken = rest_.first(count);
    rest_ = rest_.subspan(count);
    return taken;
  }
  std::uint8_t byte() { return bytes(1)[0]; }
  std::uint64_t varint();
  OwnedWeight decimal();
  OwnedWeight weight();

 private:
  Bytes rest_;
};

}  // namespace cascade

// A rank as bytes: docs/rank-format.md. The stored form has the ticket's prefix, for sorting. The
// form that is sent lacks it, so input cannot bring a false one.
#pragma once

#include "core/sketch/wire.hpp"
#include "core/tickets/rank.hpp"

namespace cascade {

inline constexpr std::uint8_t kRankVersion = 1;
inline constexpr std::size_t kRankPrefixBytes = kPrefixBits / 8;
inline constexpr std::size_t kRankHeadBytes = 1 + kRankPrefixBytes + sizeof(KeyHash);
inline constexpr std::size_t kBinaryRankBytes = kRankHeadBytes + 1 + sizeof(double);

inline void put_big_endian(std::uint64_t word, std::uint8_t* out) {
  if constexpr (std::endian::native == std::endian::little) {
    word = __builtin_bswap64(word);
  }
  std::memcpy(out, &word, sizeof word);
}

// All that comes before the weight.
inline void put_rank_head(const Ticket& ticket, std::uint8_t* out) {
  put_big_endian((std::uint64_t{kRankVersion} << kPrefixBits | prefix_of(ticket)) << 8, out);
  for (std::size_t i = 0; i < ticket.hash.size(); i += 2) {
    put_big_endian(std::uint64_t{ticket.hash[i]} << 32 | ticket.hash[i + 1],
                   out + 1 + kRankPrefixBytes + 4 * i);
  }
}

// The stored form, if the weight is a double. Unlike a sketch, a rank keeps a whole number as one
// too, which is quicker.
inline void put_binary_rank(const Ticket& ticket, std::uint8_t* out) {
  put_rank_head(ticket, out);
  out[kRankHeadBytes] = kFloat8Tag;
  put_big_endian(std::bit_cast<std::uint64_t>(ticket.weight.as_double()), out + kRankHeadBytes + 1);
}

// The stored form, for any other weight.
inline void write_decimal_rank(const Ticket& ticket, Writer& writer) {
  std::array<std::uint8_t, kRankHeadBytes> head;
  put_rank_head(ticket, head.data());
  writer.bytes(head);
  writer.weight(ticket.weight);
}

Array<std::uint8_t> sent_rank(Bytes stored);

// Both readers throw FormatError.
class DecodedRank {
 public:
  static DecodedRank of_stored(Bytes bytes) { return {bytes, kRankPrefixBytes}; }
  static DecodedRank of_sent(Bytes untrusted) { return {untrusted, 0}; }

  Ticket ticket() const { return {hash_, weight_.get()}; }

 private:
  DecodedRank(Bytes bytes, std::size_t prefix_bytes);

  KeyHash hash_{};
  OwnedWeight weight_;
};

// Spelt out, so that compilers make it one load.
inline std::uint64_t stored_prefix(const std::uint8_t* stored) {
  const auto at = [stored](int i) { return std::uint64_t{stored[i]} << (56 - 8 * i); };
  return (at(0) | at(1) | at(2) | at(3) | at(4) | at(5) | at(6) | at(7)) << 8 >> (64 - kPrefixBits);
}

}  // namespace cascade

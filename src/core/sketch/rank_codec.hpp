// A rank as bytes: docs/rank-format.md. The stored form has the ticket's prefix, for sorting. The
// form that is sent lacks it, so input cannot bring a false one.
#pragma once

#include "core/sketch/wire.hpp"
#include "core/tickets/rank.hpp"

namespace cascade {

inline constexpr std::size_t kRankPrefixBytes = kPrefixBits / 8;

// Room for a stored rank, unless its weight is a long decimal.
inline constexpr std::size_t kUsualRankBytes = 52;

void write_stored_rank(const Ticket& ticket, Writer& writer);
void write_sent_rank(const Ticket& ticket, Writer& writer);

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

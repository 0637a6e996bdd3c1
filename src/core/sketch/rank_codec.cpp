#include "core/sketch/rank_codec.hpp"

namespace cascade {
namespace {

constexpr std::uint8_t kRankVersion = 1;

void put_rank_word(std::uint32_t word, std::uint8_t* out) {
  const std::array<std::uint8_t, 4> bytes = {
      static_cast<std::uint8_t>(word >> 24), static_cast<std::uint8_t>(word >> 16),
      static_cast<std::uint8_t>(word >> 8), static_cast<std::uint8_t>(word)};
  std::memcpy(out, bytes.data(), bytes.size());
}

template <std::size_t kPrefixBytes>
void write_rank(const Ticket& ticket, std::uint64_t prefix, Writer& writer) {
  std::array<std::uint8_t, 1 + kPrefixBytes + sizeof(KeyHash)> head{kRankVersion};
  for (std::size_t i = kPrefixBytes; i > 0; --i, prefix >>= 8) {
    head[i] = static_cast<std::uint8_t>(prefix);
  }
  for (std::size_t i = 0; i < ticket.hash.size(); ++i) {
    put_rank_word(ticket.hash[i], &head[1 + kPrefixBytes + 4 * i]);
  }
  writer.bytes(head);
  writer.weight(ticket.weight);
}

}  // namespace

void write_stored_rank(const Ticket& ticket, Writer& writer) {
  write_rank<kRankPrefixBytes>(ticket, prefix_of(ticket), writer);
}

void write_sent_rank(const Ticket& ticket, Writer& writer) { write_rank<0>(ticket, 0, writer); }

DecodedRank::DecodedRank(Bytes bytes, std::size_t prefix_bytes) {
  Reader reader(bytes);
  if (reader.byte() != kRankVersion) {
    throw FormatError("the version is unknown");
  }
  reader.bytes(prefix_bytes);
  for (std::uint32_t& word : hash_) {
    for (const std::uint8_t byte : reader.bytes(sizeof word)) {
      word = word << 8 | byte;
    }
  }
  weight_ = reader.weight();
  if (weight_.get().is_zero()) {
    throw FormatError("the weight is zero");
  }
  if (!reader.rest().empty()) {
    throw FormatError("there is data after the weight");
  }
}

}  // namespace cascade

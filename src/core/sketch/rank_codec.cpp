#include "core/sketch/rank_codec.hpp"

namespace cascade {

Array<std::uint8_t> sent_rank(Bytes stored) {
  Reader reader(stored);
  Array<std::uint8_t> sent(1, reader.byte());
  reader.bytes(kRankPrefixBytes);
  sent.append(reader.rest());
  return sent;
}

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

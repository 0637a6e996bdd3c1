#include "pg/types/rank/datum.hpp"

#include "core/sketch/rank_codec.hpp"
#include "pg/base/bytes.hpp"

namespace cascade::pg {
namespace {

[[gnu::noinline]] Datum decimal_rank_datum(const Ticket& ticket) {
  constexpr std::size_t kRoomForFourGroups = 12;
  Writer writer(MaxAllocSize, "cascade_rank exceeds 1 GB");
  writer.reserve(VARHDRSZ + kRankHeadBytes + kRoomForFourGroups);
  writer.bytes(std::array<std::uint8_t, VARHDRSZ>{});
  write_decimal_rank(ticket, writer);
  Array<std::uint8_t> bytes = writer.finish();
  SET_VARSIZE(bytes.data(), bytes.size());
  return PointerGetDatum(bytes.release());
}

}  // namespace

Datum rank_datum(const Ticket& ticket) {
  if (!ticket.weight.is_binary()) {
    return decimal_rank_datum(ticket);
  }
  // The datum gets the short header that a tuple would give it anyway.
  auto* bytes = static_cast<std::uint8_t*>(host::allocate(VARHDRSZ_SHORT + kBinaryRankBytes));
  SET_VARSIZE_SHORT(bytes, VARHDRSZ_SHORT + kBinaryRankBytes);
  put_binary_rank(ticket, bytes + VARHDRSZ_SHORT);
  return PointerGetDatum(bytes);
}

Datum fresh_rank(Weight positive, Generator& bits) {
  return rank_datum({random_hash(bits), positive});
}

}  // namespace cascade::pg

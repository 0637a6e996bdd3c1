// weighted_random(weight).
#include "pg/samplers/ranks.hpp"

#include "core/sketch/rank_codec.hpp"
#include "pg/base/bytes.hpp"
#include "pg/base/session_bits.hpp"
#include "pg/base/weights.hpp"
#include "pg/samplers/arguments.hpp"

extern "C" {
#include <optimizer/optimizer.h>
}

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
  // With the short header that a tuple would give it anyway.
  auto* bytes = static_cast<std::uint8_t*>(host::allocate(VARHDRSZ_SHORT + kBinaryRankBytes));
  SET_VARSIZE_SHORT(bytes, VARHDRSZ_SHORT + kBinaryRankBytes);
  put_binary_rank(ticket, bytes + VARHDRSZ_SHORT);
  return PointerGetDatum(bytes);
}

Datum fresh_rank(Weight positive, Generator& bits) {
  return rank_datum({random_hash(bits), positive});
}

namespace {

// PL/pgSQL keeps the site of a simple expression past a setseed(). A call that reads a column is
// not in one, and its site ends with its statement.
struct RankSite {
  WeightType weight_type;
  std::optional<Generator> bits;

  explicit RankSite(FunctionCallInfo fcinfo)
      : weight_type(weight_type_of(argument_type(fcinfo, 0))) {
    if (call_postgres([=] { return contain_var_clause(fcinfo->flinfo->fn_expr); })) {
      bits = generator_from_session();
    }
  }
};

[[gnu::noinline]] Datum rank_from_session(Weight positive) {
  Generator bits = generator_from_session();
  return fresh_rank(positive, bits);
}

[[gnu::flatten]] Datum random_rank(FunctionCallInfo fcinfo) {
  RankSite& site = site_of<RankSite>(fcinfo);
  const OwnedWeight weight = read_weight(fcinfo->args[0], site.weight_type);
  if (weight.get().is_zero()) {
    PG_RETURN_NULL();
  }
  return site.bits ? fresh_rank(weight.get(), *site.bits) : rank_from_session(weight.get());
}

}  // namespace

CASCADE_EXPORT(weighted_random, random_rank)

}  // namespace cascade::pg

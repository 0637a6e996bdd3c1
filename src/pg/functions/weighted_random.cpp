// weighted_random(weight).
#include "pg/base/arguments.hpp"
#include "pg/base/nodes.hpp"
#include "pg/base/session_bits.hpp"
#include "pg/base/weights.hpp"
#include "pg/types/rank/datum.hpp"

extern "C" {
#include <optimizer/optimizer.h>
}

namespace cascade::pg {
namespace {

// A generator is kept only for a call that reads a column, whose site ends with its statement. Any
// other call may be a simple expression of PL/pgSQL, which keeps its site past a setseed().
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

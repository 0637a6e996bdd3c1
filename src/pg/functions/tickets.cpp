// weighted_ticket(key, weight, seed), and the rewriting of its constant seeds.
#include "pg/base/arguments.hpp"
#include "pg/base/keys.hpp"
#include "pg/base/nodes.hpp"
#include "pg/base/weights.hpp"

extern "C" {
#include <catalog/pg_type.h>
#include <nodes/makefuncs.h>
#include <nodes/supportnodes.h>
#include <utils/builtins.h>
#include <utils/lsyscache.h>
#include <utils/syscache.h>
}

namespace cascade::pg {
namespace {

enum { kKey, kWeight, kSeed };

struct TicketSite {
  KeyType key_type;
  WeightType weight_type;
  SeedReader read_seed;

  explicit TicketSite(FunctionCallInfo fcinfo)
      : key_type(key_type_of(argument_type(fcinfo, kKey), "key")),
        weight_type(weight_type_of(argument_type(fcinfo, kWeight))),
        read_seed(argument_type(fcinfo, kSeed), is_constant(fcinfo, kSeed),
                  fcinfo->flinfo->fn_mcxt) {}
};

Datum ticket(FunctionCallInfo fcinfo) {
  TicketSite& site = site_of<TicketSite>(fcinfo);
  const OwnedWeight weight = read_weight(fcinfo->args[kWeight], site.weight_type);
  if (weight.get().is_zero()) {
    PG_RETURN_NULL();
  }
  const KeyText key(PG_GETARG_DATUM(kKey), site.key_type);
  const Ticket exact{site.read_seed(fcinfo->args[kSeed]).hash(key.view()), weight.get()};
  const std::optional<double> rounded = exact.rounded();
  if (!rounded) {
    CASCADE_FAIL(errcode(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE),
                 errmsg("ticket is out of range for type double precision"),
                 errhint("Multiply all weights by one factor that brings them nearer to 1, or use "
                         "weighted_sample_consistent()."));
  }
  PG_RETURN_FLOAT8(*rounded);
}

// The lookup avoids the parser, which would demand rights on our schema from anyone who reads a
// table with an index on tickets.
Oid variant_for_any_seed(Oid function) {
  const Oid signature[] = {ANYCOMPATIBLEOID, ANYOID, ANYOID};
  const Oid variant =
      GetSysCacheOid3(PROCNAMEARGSNSP, Anum_pg_proc_oid, CStringGetDatum(get_func_name(function)),
                      PointerGetDatum(buildoidvector(signature, lengthof(signature))),
                      ObjectIdGetDatum(get_func_namespace(function)));
  if (!OidIsValid(variant)) {
    elog(ERROR, "function %u has no variant for any seed", function);
  }
  return variant;
}

// Every spelling of a constant seed becomes one untyped constant, so that one index serves them
// all. With no text argument to give it a collation, postgres_fdw will also ship the call.
Node* with_untyped_seed(const FuncExpr* call) {
  const auto* seed = static_cast<Const*>(lthird(call->args));
  if (!IsA(seed, Const) || seed->constisnull) {
    return nullptr;
  }
  const KeyType type = call_postgres([=] { return find_key_type(seed->consttype); });
  if (type == KeyType::kNone) {
    return nullptr;
  }
  const KeyText text(seed->constvalue, type);
  return call_postgres([&] {
    const auto size = static_cast<int>(text.view().size());
    char* local = pg_any_to_server(pnstrdup(text.view().data(), size), size, PG_UTF8);
    Const* untyped =
        makeConst(UNKNOWNOID, -1, InvalidOid, -2, CStringGetDatum(local), false, false);
    Node* key = static_cast<Node*>(linitial(call->args));
    return as_node(makeFuncExpr(variant_for_any_seed(call->funcid), FLOAT8OID,
                                list_make3(key, lsecond(call->args), untyped), InvalidOid,
                                exprCollation(key), COERCE_EXPLICIT_CALL));
  });
}

// The consistent aggregates name this too, so that the planner loads the library for them.
Datum support(FunctionCallInfo fcinfo) {
  Node* request = call_postgres([=] { return support_request(fcinfo); });
  if (!IsA(request, SupportRequestSimplify) ||
      castNode(SupportRequestSimplify, request)->fcall->funcresulttype != FLOAT8OID) {
    return 0;
  }
  PG_RETURN_POINTER(with_untyped_seed(castNode(SupportRequestSimplify, request)->fcall));
}

}  // namespace

CASCADE_EXPORT(weighted_ticket, ticket)
CASCADE_EXPORT(cascade_ticket_support, support)

}  // namespace cascade::pg

#include "pg/aggregates/soundness.hpp"

#include <array>
#include <span>

#include "pg/aggregates/table.hpp"
#include "pg/aggregates/twins.hpp"

extern "C" {
#include <utils/regproc.h>
}

namespace cascade::pg {
namespace {

struct Casting {
  Oid function;
  Duty duty;
};

// `cast` lists the functions that share one state, with the transition function first. Ordered-set
// aggregates are refused, because they give their final function other arguments than their
// transition function.
bool is_sound(std::span<const Casting> cast, char kind) {
  const Part* first = part_of(cast[0].function, Duty::kTransition);
  return first != nullptr && kind == AGGKIND_NORMAL &&
         std::all_of(cast.begin() + 1, cast.end(), [=](Casting one) {
           const Part* part = part_of(one.function, one.duty);
           return !OidIsValid(one.function) || (part != nullptr && part->family == first->family);
         });
}

std::array<Casting, 5> plain_cast(const FormData_pg_aggregate& entry) {
  return {{{entry.aggtransfn, Duty::kTransition},
           {entry.aggfinalfn, Duty::kFinal},
           {entry.aggcombinefn, Duty::kCombine},
           {entry.aggserialfn, Duty::kSerialize},
           {entry.aggdeserialfn, Duty::kDeserialize}}};
}

void check_aggregate(Oid aggregate, Oid caller) {
  const FormData_pg_aggregate entry = catalog_entry(aggregate);
  const auto is_miscast = [&](std::span<const Casting> cast) {
    return std::any_of(cast.begin(), cast.end(),
                       [=](Casting one) { return one.function == caller; }) &&
           !is_sound(cast, entry.aggkind);
  };
  const Casting moving[] = {{entry.aggmtransfn, Duty::kTransition},
                            {entry.aggminvtransfn, Duty::kInverse},
                            {entry.aggmfinalfn, Duty::kFinal}};
  if (is_miscast(plain_cast(entry)) || is_miscast(moving)) {
    ereport(ERROR, errcode(ERRCODE_INVALID_FUNCTION_DEFINITION),
            errmsg("aggregate %s cannot use function %s", format_procedure(aggregate),
                   format_procedure(caller)),
            errdetail("Its support functions do not agree on their state."));
  }
}

}  // namespace

bool is_wholly_ours(const FormData_pg_aggregate& entry) {
  return is_sound(plain_cast(entry), entry.aggkind);
}

// Aggregates can share a state, and a window does not say which of its calls is running. So this
// checks all aggregates of the plan node.
void check_parts(FunctionCallInfo fcinfo) {
  call_postgres([fcinfo] {
    const Oid caller = fcinfo->flinfo->fn_oid;
    if (IsA(fcinfo->context, AggState)) {
      for (const Aggref* call : each<Aggref>(castNode(AggState, fcinfo->context)->aggs)) {
        check_aggregate(call->aggfnoid, caller);
      }
      return;
    }
    require_marks_unless_on_top(castNode(WindowAggState, fcinfo->context));
    const List* calls = castNode(WindowAggState, fcinfo->context)->funcs;
    for (const WindowFuncExprState* call : each<WindowFuncExprState>(calls)) {
      if (call->wfunc->winagg) {
        check_aggregate(call->wfunc->winfnoid, caller);
      }
    }
  });
}

}  // namespace cascade::pg

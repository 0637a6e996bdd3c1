#include "pg/samplers/roles.hpp"

#include <array>
#include <span>

#include "pg/base/nodes.hpp"
#include "pg/samplers/twins.hpp"

extern "C" {
#include <access/htup_details.h>
#include <catalog/objectaccess.h>
#include <catalog/pg_language.h>
#include <catalog/pg_proc.h>
#include <nodes/execnodes.h>
#include <utils/builtins.h>
#include <utils/lsyscache.h>
#include <utils/regproc.h>
#include <utils/syscache.h>
}

namespace cascade::pg {
namespace {

enum class State {
  kForeign,
  kSample,
  kFrame,
  kConsistent,
  kPps,
  kThreshold,
  kQuota,
  kBudget,
  kEstimate
};
enum class Role { kTransition, kInverse, kFinal, kCombine, kSerialize, kDeserialize };

struct Part {
  const char* symbol;
  State state;
  Role role;
};

// Every function whose state is of type internal.
constexpr Part kParts[] = {
    {"cascade_wor_transition", State::kSample, Role::kTransition},
    {"cascade_wr_transition", State::kSample, Role::kTransition},
    {"cascade_bounded_transition", State::kSample, Role::kTransition},
    {"cascade_choice_transition", State::kSample, Role::kTransition},
    {"cascade_sample_final", State::kSample, Role::kFinal},
    {"cascade_choice_final", State::kSample, Role::kFinal},
    {"cascade_sketch_final", State::kSample, Role::kFinal},
    {"cascade_sample_combine", State::kSample, Role::kCombine},
    {"cascade_sample_serialize", State::kSample, Role::kSerialize},
    {"cascade_sample_deserialize", State::kSample, Role::kDeserialize},
    {"cascade_wor_enter", State::kFrame, Role::kTransition},
    {"cascade_wr_enter", State::kFrame, Role::kTransition},
    {"cascade_bounded_enter", State::kFrame, Role::kTransition},
    {"cascade_choice_enter", State::kFrame, Role::kTransition},
    {"cascade_frame_leave", State::kFrame, Role::kInverse},
    {"cascade_frame_sample", State::kFrame, Role::kFinal},
    {"cascade_frame_choice", State::kFrame, Role::kFinal},
    {"cascade_consistent_transition", State::kConsistent, Role::kTransition},
    {"cascade_consistent_final", State::kConsistent, Role::kFinal},
    {"cascade_consistent_choice", State::kConsistent, Role::kFinal},
    {"cascade_consistent_combine", State::kConsistent, Role::kCombine},
    {"cascade_consistent_serialize", State::kConsistent, Role::kSerialize},
    {"cascade_consistent_deserialize", State::kConsistent, Role::kDeserialize},
    {"cascade_quota_transition", State::kQuota, Role::kTransition},
    {"cascade_quota_final", State::kQuota, Role::kFinal},
    {"cascade_quota_combine", State::kQuota, Role::kCombine},
    {"cascade_quota_serialize", State::kQuota, Role::kSerialize},
    {"cascade_quota_deserialize", State::kQuota, Role::kDeserialize},
    {"cascade_budget_transition", State::kBudget, Role::kTransition},
    {"cascade_budget_final", State::kBudget, Role::kFinal},
    {"cascade_budget_combine", State::kBudget, Role::kCombine},
    {"cascade_budget_serialize", State::kBudget, Role::kSerialize},
    {"cascade_budget_deserialize", State::kBudget, Role::kDeserialize},
    {"cascade_pps_transition", State::kPps, Role::kTransition},
    {"cascade_pps_final", State::kPps, Role::kFinal},
    {"cascade_pps_combine", State::kPps, Role::kCombine},
    {"cascade_pps_serialize", State::kPps, Role::kSerialize},
    {"cascade_pps_deserialize", State::kPps, Role::kDeserialize},
    {"cascade_threshold_transition", State::kThreshold, Role::kTransition},
    {"cascade_threshold_final", State::kThreshold, Role::kFinal},
    {"cascade_threshold_combine", State::kThreshold, Role::kCombine},
    {"cascade_threshold_serialize", State::kThreshold, Role::kSerialize},
    {"cascade_threshold_deserialize", State::kThreshold, Role::kDeserialize},
    {"cascade_estimate_transition", State::kEstimate, Role::kTransition},
    {"cascade_estimate_final", State::kEstimate, Role::kFinal},
    {"cascade_estimate_combine", State::kEstimate, Role::kCombine},
    {"cascade_estimate_serialize", State::kEstimate, Role::kSerialize},
    {"cascade_estimate_deserialize", State::kEstimate, Role::kDeserialize},
};

// Empty unless the function is written in C.
const char* symbol_of(Oid function) {
  HeapTuple tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));
  if (!HeapTupleIsValid(tuple)) {
    elog(ERROR, "cache lookup failed for function %u", function);
  }
  const char* symbol = "";
  if (reinterpret_cast<Form_pg_proc>(GETSTRUCT(tuple))->prolang == ClanguageId) {
    bool is_null;
    symbol = TextDatumGetCString(SysCacheGetAttr(PROCOID, tuple, Anum_pg_proc_prosrc, &is_null));
  }
  ReleaseSysCache(tuple);
  return symbol;
}

State state_of(Oid function, Role role) {
  const char* symbol = symbol_of(function);
  for (const Part& part : kParts) {
    if (part.role == role && strcmp(part.symbol, symbol) == 0) {
      return part.state;
    }
  }
  return State::kForeign;
}

struct Casting {
  Oid function;
  Role role;
};

// `cast` is the functions that share one state, the transition function first. An ordered-set
// aggregate gives its final function other arguments than its transition function.
bool is_sound(std::span<const Casting> cast, char kind) {
  const State state = state_of(cast[0].function, Role::kTransition);
  return state != State::kForeign && kind == AGGKIND_NORMAL &&
         std::all_of(cast.begin() + 1, cast.end(), [=](Casting one) {
           return !OidIsValid(one.function) || state_of(one.function, one.role) == state;
         });
}

std::array<Casting, 5> plain_cast(const FormData_pg_aggregate& entry) {
  return {{{entry.aggtransfn, Role::kTransition},
           {entry.aggfinalfn, Role::kFinal},
           {entry.aggcombinefn, Role::kCombine},
           {entry.aggserialfn, Role::kSerialize},
           {entry.aggdeserialfn, Role::kDeserialize}}};
}

void check_aggregate(Oid aggregate, Oid caller) {
  const FormData_pg_aggregate entry = catalog_entry(aggregate);
  const auto is_miscast = [&](std::span<const Casting> cast) {
    return std::any_of(cast.begin(), cast.end(),
                       [=](Casting one) { return one.function == caller; }) &&
           !is_sound(cast, entry.aggkind);
  };
  const Casting moving[] = {{entry.aggmtransfn, Role::kTransition},
                            {entry.aggminvtransfn, Role::kInverse},
                            {entry.aggmfinalfn, Role::kFinal}};
  if (is_miscast(plain_cast(entry)) || is_miscast(moving)) {
    ereport(ERROR, errcode(ERRCODE_INVALID_FUNCTION_DEFINITION),
            errmsg("aggregate %s cannot use function %s", format_procedure(aggregate),
                   format_procedure(caller)),
            errdetail("Its support functions do not agree on their state."));
  }
}

}  // namespace

FormData_pg_aggregate catalog_entry(Oid aggregate) {
  HeapTuple tuple = SearchSysCache1(AGGFNOID, ObjectIdGetDatum(aggregate));
  if (!HeapTupleIsValid(tuple)) {
    elog(ERROR, "cache lookup failed for aggregate %u", aggregate);
  }
  const FormData_pg_aggregate entry = *reinterpret_cast<Form_pg_aggregate>(GETSTRUCT(tuple));
  ReleaseSysCache(tuple);
  return entry;
}

bool is_c_function(Oid function, const char* symbol) {
  return OidIsValid(function) && strcmp(symbol_of(function), symbol) == 0;
}

void require_right_to_call(Oid aggregate) {
  const AclResult right = check_right_to_execute(aggregate);
  if (right != ACLCHECK_OK) {
    aclcheck_error(right, OBJECT_AGGREGATE, get_func_name(aggregate));
  }
  InvokeFunctionExecuteHook(aggregate);
}

bool is_wholly_ours(const FormData_pg_aggregate& entry) {
  return is_sound(plain_cast(entry), entry.aggkind);
}

// Aggregates can share a state, and a window does not say whose turn it is. So this checks all
// aggregates of the plan node.
void check_roles(FunctionCallInfo fcinfo) {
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

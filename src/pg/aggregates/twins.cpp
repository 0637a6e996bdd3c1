#include "pg/aggregates/twins.hpp"

#include "pg/base/catalog.hpp"

extern "C" {
#include <access/htup_details.h>
#include <access/parallel.h>
#include <access/transam.h>
#include <catalog/objectaccess.h>
#include <utils/builtins.h>
#include <utils/lsyscache.h>
#include <utils/syscache.h>
}

namespace cascade::pg {
namespace {

constexpr std::string_view kTwinSuffix = "_twin";

// Finds the aggregate with this name that has the sampler's schema, arguments, owner and transition
// function. Returns InvalidOid if there is none.
Oid namesake_of(Oid sampler, const char* name) {
  HeapTuple own = SearchSysCache1(PROCOID, ObjectIdGetDatum(sampler));
  if (!HeapTupleIsValid(own)) {
    elog(ERROR, "cache lookup failed for function %u", sampler);
  }
  const auto* entry = reinterpret_cast<Form_pg_proc>(GETSTRUCT(own));
  Oid found = InvalidOid;
  if (HeapTuple other = strlen(name) >= NAMEDATALEN
                            ? nullptr
                            : SearchSysCache3(PROCNAMEARGSNSP, CStringGetDatum(name),
                                              PointerGetDatum(&entry->proargtypes),
                                              ObjectIdGetDatum(entry->pronamespace))) {
    const auto* candidate = reinterpret_cast<Form_pg_proc>(GETSTRUCT(other));
    if (candidate->prokind == PROKIND_AGGREGATE && candidate->proowner == entry->proowner &&
        catalog_entry(candidate->oid).aggtransfn == catalog_entry(sampler).aggtransfn) {
      found = candidate->oid;
    }
    ReleaseSysCache(other);
  }
  ReleaseSysCache(own);
  return found;
}

Oid twin_of(Oid sampler) {
  return namesake_of(sampler, psprintf("%s%s", get_func_name(sampler), kTwinSuffix.data()));
}

Oid original_of(Oid sampler) {
  const std::string_view name = get_func_name(sampler);
  return name.ends_with(kTwinSuffix)
             ? namesake_of(sampler, pnstrdup(name.data(), name.size() - kTwinSuffix.size()))
             : InvalidOid;
}

bool is_marked(Oid sampler) { return func_volatile(sampler) == PROVOLATILE_VOLATILE; }

// Whether each node above this one has just one child, and runs it in this process.
bool is_on_top(const PlanState* node) {
  const Plan* plan = node->state->es_plannedstmt->planTree;
  while (plan != nullptr && plan != node->plan) {
    if ((outerPlan(plan) != nullptr && innerPlan(plan) != nullptr) || IsA(plan, Gather) ||
        IsA(plan, GatherMerge)) {
      return false;
    }
    plan = outerPlan(plan) != nullptr ? outerPlan(plan) : innerPlan(plan);
  }
  return plan != nullptr && !IsParallelWorker();
}

object_access_hook_type earlier_access_hook = nullptr;

// The executor calls this for each aggregate, just after it has checked the right to execute it.
void check_original(ObjectAccessType access, Oid catalog, Oid object, int part, void* argument) {
  if (earlier_access_hook != nullptr) {
    earlier_access_hook(access, catalog, object, part, argument);
  }
  if (access == OAT_FUNCTION_EXECUTE && is_sampler(object)) {
    if (const Oid original = original_of(object); OidIsValid(original)) {
      require_right_to_call(original);
    }
  }
}

}  // namespace

bool is_sampler(Oid function) {
  return function >= FirstNormalObjectId && get_func_prokind(function) == PROKIND_AGGREGATE &&
         is_c_function(get_func_support(catalog_entry(function).aggtransfn),
                       "cascade_sample_support");
}

Oid twin_for_plans(Oid function) {
  const Oid twin = is_sampler(function) && is_marked(function) ? twin_of(function) : InvalidOid;
  return OidIsValid(twin) ? twin : function;
}

void require_mark(Oid sampler) {
  if (!is_marked(sampler) && OidIsValid(twin_of(sampler))) {
    ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
            errmsg("%s is no longer marked volatile, and could be drawn more than once here",
                   get_func_name(sampler)),
            errdetail("pg_upgrade does not keep that mark on an aggregate."),
            errhint("Run this once in this database: SELECT %s();",
                    quote_qualified_identifier(get_namespace_name(get_func_namespace(sampler)),
                                               "cascade_repair")));
  }
}

void require_marks_unless_on_top(const WindowAggState* window) {
  for (const WindowFuncExprState* call : each<WindowFuncExprState>(window->funcs)) {
    if (is_sampler(call->wfunc->winfnoid) && !is_on_top(&window->ss.ps)) {
      require_mark(call->wfunc->winfnoid);
    }
  }
}

void guard_twins() { earlier_access_hook = std::exchange(object_access_hook, check_original); }

}  // namespace cascade::pg

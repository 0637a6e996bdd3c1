#include "pg/planner/random_order.hpp"

#include "pg/base/catalog.hpp"
#include "pg/executor/settings.hpp"
#include "pg/planner/calls.hpp"

extern "C" {
#include <catalog/pg_operator.h>
#include <nodes/makefuncs.h>
#include <optimizer/optimizer.h>
#include <optimizer/planner.h>
#include <utils/catcache.h>
#include <utils/syscache.h>
#include <utils/typcache.h>
}

namespace cascade::pg {
namespace {

constexpr int kOptionsOfACursor = CURSOR_OPT_FAST_PLAN | CURSOR_OPT_SCROLL | CURSOR_OPT_HOLD;

planner_hook_type earlier_planner = nullptr;

// The hook is too late for the statement that loads the library.
int planner_options = kOptionsOfACursor;

// The rest of the arguments depend on the version of PostgreSQL.
template <class... Rest>
PlannedStmt* note_options_and_plan(Query* query, const char* text, int options, Rest... rest) {
  const int outer_options = std::exchange(planner_options, options);
  PlannedStmt* volatile plan = nullptr;
  // A function that is folded while an outer statement is planned may catch an error from here.
  PG_TRY();
  {
    plan = (earlier_planner != nullptr ? earlier_planner : standard_planner)(query, text, options,
                                                                             rest...);
  }
  PG_FINALLY();
  { planner_options = outer_options; }
  PG_END_TRY();
  return plan;
}

// Each of these would sort, merge or repeat rows after the shuffle, or look at the key.
bool has_only_a_sort(const PlannerInfo* root) {
  const Query* query = root->parse;
  return list_length(query->sortClause) == 1 && !query->hasAggs && !root->hasHavingQual &&
         query->groupClause == NIL && query->groupingSets == NIL && !query->hasWindowFuncs &&
         query->distinctClause == NIL && !query->hasTargetSRFs && query->setOperations == nullptr &&
         query->limitOption != LIMIT_OPTION_WITH_TIES;
}

Oid less_than(Oid type) { return lookup_type_cache(type, TYPECACHE_LT_OPR)->lt_opr; }

}  // namespace

std::optional<RandomOrder> random_order_of(PlannerInfo* root) {
  if (!has_only_a_sort(root)) {
    return std::nullopt;
  }
  SortGroupClause* order = linitial_node(SortGroupClause, root->parse->sortClause);
  const TargetEntry* key = get_sortgroupclause_tle(order, root->processed_tlist);
  if (!key->resjunk || !IsA(key->expr, FuncExpr) || order->nulls_first) {
    return std::nullopt;
  }
  const FuncExpr* call = castNode(FuncExpr, key->expr);
  if (is_weighted_random(as_node(call)) && order->sortop == less_than(call->funcresulttype)) {
    return RandomOrder{static_cast<Expr*>(linitial(call->args)), call->funcid};
  }
  // An unchanged application's cursor keeps all the ways of its sort.
  if (call->funcid == kRandomFunction && order->sortop == Float8LessOperator &&
      serves_order_by_random && !may_be_planning_a_cursor()) {
    if (const std::optional<Oid> function = find_weighted_random()) {
      Const* one = makeConst(INT4OID, -1, InvalidOid, sizeof(int32), Int32GetDatum(1), false, true);
      return RandomOrder{&one->xpr, *function};
    }
  }
  return std::nullopt;
}

// In any schema. Only a superuser can declare a function in C.
std::optional<Oid> find_weighted_random() {
  constexpr const char* kName = "weighted_random";
  CatCList* named = SearchSysCacheList1(PROCNAMEARGSNSP, CStringGetDatum(kName));
  std::optional<Oid> found;
  for (int i = 0; i < named->n_members && !found; ++i) {
    const Oid function = reinterpret_cast<Form_pg_proc>(GETSTRUCT(&named->members[i]->tuple))->oid;
    found = is_c_function(function, kName) ? std::optional(function) : std::nullopt;
  }
  ReleaseSysCacheList(named);
  return found;
}

void watch_for_cursors() {
  earlier_planner = planner_hook;
  planner_hook = note_options_and_plan;
}

bool may_be_planning_a_cursor() { return (planner_options & kOptionsOfACursor) != 0; }

}  // namespace cascade::pg

#include "pg/planner/random_order.hpp"

#include "pg/base/catalog.hpp"
#include "pg/executor/settings.hpp"
#include "pg/planner/calls.hpp"
#include "pg/planner/repeatable.hpp"

extern "C" {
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

// The hook comes too late for the statement that loads the library, so that one is taken for a
// cursor.
int planner_options = kOptionsOfACursor;

// The rest of the arguments depend on the version of PostgreSQL.
template <class... Rest>
PlannedStmt* note_options_and_plan(Query* query, const char* text, int options, Rest... rest) {
  const int outer_options = std::exchange(planner_options, options);
  PlannedStmt* volatile plan = nullptr;
  // The options are restored even after an error, because a function that is folded while an outer
  // statement is planned may catch it.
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

// Looks in every schema. That is safe, because only a superuser can declare a function in C.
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

// Whether the level has none of the steps that would merge or repeat rows before the sort.
bool has_only_a_sort(const PlannerInfo* root) {
  const Query* query = root->parse;
  return !query->hasAggs && !root->hasHavingQual && query->groupClause == NIL &&
         query->groupingSets == NIL && !query->hasWindowFuncs && query->distinctClause == NIL &&
         !query->hasTargetSRFs && query->setOperations == nullptr;
}

// Whether anything uses the key's values. An equal call in another column counts, because above a
// sort the planner takes it for the key itself.
bool is_read(const PlannerInfo* root, const TargetEntry* key) {
  return !key->resjunk || root->parse->limitOption == LIMIT_OPTION_WITH_TIES ||
         any_of<TargetEntry>(root->processed_tlist, [=](const TargetEntry* column) {
           return column != key && any_node(as_node(column->expr),
                                            [=](Node* node) { return equal(node, key->expr); });
         });
}

std::optional<RandomOrder> order_by(PlannerInfo* root, SortGroupClause* clause) {
  const TargetEntry* key = get_sortgroupclause_tle(clause, root->processed_tlist);
  if (!IsA(key->expr, FuncExpr)) {
    return std::nullopt;
  }
  FuncExpr* call = castNode(FuncExpr, key->expr);
  if (is_weighted_random(as_node(call))) {
    return RandomOrder{call, static_cast<Expr*>(linitial(call->args)), call->funcid,
                       is_read(root, key), nullptr};
  }
  // ORDER BY random() in a cursor keeps its sort, so that an unchanged application's cursors behave
  // as they always do.
  const std::optional<Oid> function = call->funcid == kRandomFunction && serves_order_by_random &&
                                              !may_be_planning_a_cursor() && !is_read(root, key)
                                          ? find_weighted_random()
                                          : std::nullopt;
  if (!function) {
    return std::nullopt;
  }
  Const* one = makeConst(INT4OID, -1, InvalidOid, sizeof(int32), Int32GetDatum(1), false, true);
  return RandomOrder{call, &one->xpr, *function, false, nullptr};
}

}  // namespace

std::optional<RandomOrder> random_order_of(PlannerInfo* root) {
  for (SortGroupClause* clause : each<SortGroupClause>(root->parse->sortClause)) {
    std::optional<RandomOrder> order = order_by(root, clause);
    if (!order) {
      continue;
    }
    const Oid less_than = lookup_type_cache(order->key->funcresulttype, TYPECACHE_LT_OPR)->lt_opr;
    if (clause != linitial(root->parse->sortClause)) {
      order->obstacle = "another sort key comes before it";
    } else if (clause->sortop != less_than || clause->nulls_first) {
      order->obstacle = "it is sorted with NULLS FIRST, or backwards";
    } else if (!has_only_a_sort(root)) {
      order->obstacle =
          "its query has an aggregate, a window, DISTINCT or a set-returning function";
    } else if (reads_statement_timestamp(root)) {
      order->obstacle = "statement_timestamp() can change between two of its rows, unlike now()";
    }
    return order;
  }
  return std::nullopt;
}

void watch_for_cursors() {
  earlier_planner = planner_hook;
  planner_hook = note_options_and_plan;
}

bool may_be_planning_a_cursor() { return (planner_options & kOptionsOfACursor) != 0; }

}  // namespace cascade::pg

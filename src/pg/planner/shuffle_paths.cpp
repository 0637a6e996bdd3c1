#include "pg/planner/shuffle_paths.hpp"

#include "pg/base/expressions.hpp"
#include "pg/executor/shuffle/node.hpp"
#include "pg/planner/draw_paths.hpp"
#include "pg/planner/random_order.hpp"

extern "C" {
#include <optimizer/optimizer.h>
#include <optimizer/planmain.h>
#include <optimizer/tlist.h>
#include <utils/lsyscache.h>
}

namespace cascade::pg {
namespace {

// Every shuffle is planned for this many rows, whatever its LIMIT.
constexpr double kRowsPlannedFor = 20;

// The size of the first batch for a cursor, or under a LIMIT that cannot be computed twice.
constexpr double kGuessAtRows = 500;

// The path's custom_private has the two kinds of options, the node's columns, and the limits.
Plan* create_shuffle(PlannerInfo* /*root*/, RelOptInfo* /*rel*/, CustomPath* path, List* columns,
                     List* /*clauses*/, List* children) {
  CustomScan* node = new_drawer(kShuffleMethods, path, columns,
                                static_cast<List*>(lthird(path->custom_private)), children);
  node->custom_exprs = static_cast<List*>(lfourth(path->custom_private));
  return &node->scan.plan;
}

const CustomPathMethods kShufflePathMethods = [] {
  CustomPathMethods methods{};
  methods.CustomName = kShuffleName;
  methods.PlanCustomPath = create_shuffle;
  return methods;
}();

// Sort keys after the rank are computed below the node, because its batches sort by them.
// Everything else is computed from plain columns, for just the rows that come out.
DrawRequest request_for(PlannerInfo* root, const RelOptInfo* input, const RandomOrder& order,
                        const PathTarget* target) {
  List* columns = list_make1(order.weight);
  PlainList<SortKey> keys;
  for (SortGroupClause* clause :
       each<SortGroupClause>(list_copy_tail(root->parse->sortClause, 1))) {
    Node* key = get_sortgroupclause_expr(clause, root->processed_tlist);
    if (contain_var_clause(key) || contain_volatile_functions(key)) {
      columns = lappend(columns, key);
      keys.add({static_cast<AttrNumber>(list_length(columns)), clause->sortop, exprCollation(key),
                clause->nulls_first});
    }
  }
  List* carried = list_copy_tail(columns, 1);
  const int placeholders = IS_JOIN_REL(input) ? PVC_INCLUDE_PLACEHOLDERS : PVC_RECURSE_PLACEHOLDERS;
  for (Node* column : each<Node>(target->exprs)) {
    if (!equal(column, order.key) && !list_member(carried, column)) {
      carried = list_concat_unique(carried, pull_var_clause(column, placeholders));
    }
  }
  FuncExpr* rank =
      makeFuncExpr(order.function, get_func_rettype(order.function), list_make1(order.weight),
                   InvalidOid, InvalidOid, COERCE_EXPLICIT_CALL);
  const WeightType type = find_weight_type(exprType(as_node(order.weight)));
  return {lcons(order.weight, carried),
          {kNoColumn, kWeightColumn, type},
          kRowsPlannedFor,
          &rank->xpr,
          keys.view(),
          {}};
}

// The LIMIT and any OFFSET, or NIL if computing them again might give other values.
List* limits_of(const Query* query) {
  List* limits = query->limitOffset != nullptr ? list_make2(query->limitCount, query->limitOffset)
                                               : list_make1(query->limitCount);
  const bool is_steady = all_nodes(as_node(limits), [](Node* node) {
    return IsA(node, Param) || is_function_of_children(node);
  });
  return query->limitCount != nullptr && is_steady ? limits : NIL;
}

ShuffleOptions options_for(const PlannerInfo* root, const RandomOrder& order, bool has_limits) {
  const double fraction = root->tuple_fraction;
  return {
      order.key->funcid, order.is_read,
      !has_limits || root->rowMarks != NIL || root->parse->limitOption == LIMIT_OPTION_WITH_TIES,
      fraction >= 1  ? fraction
      : fraction > 0 ? kGuessAtRows
                     : 0};
}

}  // namespace

void add_shuffle_path(PlannerInfo* root, RelOptInfo* input, RelOptInfo* output) {
  constexpr const char* kSubject = "the random order";
  const std::optional<RandomOrder> order = random_order_of(root);
  if (!order || order->obstacle != nullptr) {
    if (order) {
      explain_reading_all(root, input, kSubject, {order->obstacle});
    }
    return;
  }
  PathTarget* target = root->upper_targets[UPPERREL_ORDERED];
  const DrawRequest request = request_for(root, input, *order, target);
  const DrawPlan plan = plan_draws(root, input, output, request);
  if (plan.obstacle.reason != nullptr) {
    explain_reading_all(root, input, kSubject, plan.obstacle);
  }
  if (plan.path == nullptr) {
    return;
  }
  List* limits = limits_of(root->parse);
  plan.path->custom_private = list_make4(
      linitial(plan.path->custom_private), packed_one(options_for(root, *order, limits != NIL)),
      lcons(order->key, list_copy_tail(request.columns, 1)), limits);
  plan.path->methods = &kShufflePathMethods;
  Path* path = &plan.path->path;
  path->pathtarget = target;
  path->rows = input->rows;
  path->total_cost += path->rows * (cpu_tuple_cost + target->cost.per_tuple);
  path->pathkeys = order->is_read ? root->sort_pathkeys : NIL;
  // A cursor may read a sort backwards or rewind it. A shuffle needs a Material node for that.
  if (may_be_planning_a_cursor() && root->parse->rowMarks == NIL) {
    Path* stored = material_path_of(path);
    stored->pathtarget = target;
    copy_costs(stored, path);
    path = stored;
  }
  // The plan uses ranks even if the query calls random(), so it must be invalidated if
  // weighted_random() is dropped.
  record_plan_function_dependency(root, order->function);
  output->pathlist = NIL;
  add_path(output, path);
}

}  // namespace cascade::pg

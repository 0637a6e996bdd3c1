#include "pg/planner/calls.hpp"

#include "pg/aggregates/parameters.hpp"
#include "pg/aggregates/table.hpp"
#include "pg/aggregates/twins.hpp"

extern "C" {
#include <access/transam.h>
#include <utils/lsyscache.h>
}

namespace cascade::pg {
namespace {

List* calls_among(PlannerInfo* root, NodeTag kind) {
  List* calls = NIL;
  for (Node* clause : {as_node(root->processed_tlist), root->parse->havingQual}) {
    any_node(clause, [&](Node* node) {
      calls = nodeTag(node) == kind ? lappend(calls, node) : calls;
      return false;
    });
  }
  return calls;
}

List* samplers_among(const List* calls) {
  List* samplers = NIL;
  for (Node* call : each<Node>(calls)) {
    samplers = is_sampler(function_of(call)) ? lappend(samplers, call) : samplers;
  }
  return samplers;
}

bool is_call_of_ours(Node* node) {
  if (IsA(node, Aggref) || IsA(node, WindowFunc)) {
    return is_sampler(function_of(node));
  }
  return is_weighted_random(node) ||
         (IsA(node, FuncExpr) && function_of(node) >= FirstNormalObjectId &&
          is_c_function(get_func_support(function_of(node)), "cascade_sample_support"));
}

}  // namespace

List* aggregates_of(PlannerInfo* root) {
  return root->parse->hasAggs ? calls_among(root, T_Aggref) : NIL;
}

List* drawing_aggregates(PlannerInfo* root) { return samplers_among(aggregates_of(root)); }

List* drawing_windows(PlannerInfo* root) {
  return root->parse->hasWindowFuncs ? samplers_among(calls_among(root, T_WindowFunc)) : NIL;
}

bool is_weighted_random(Node* node) {
  return IsA(node, FuncExpr) && castNode(FuncExpr, node)->funcid >= FirstNormalObjectId &&
         is_c_function(castNode(FuncExpr, node)->funcid, "weighted_random");
}

bool draws_ranks(PlannerInfo* root) {
  List* expressions =
      list_make3(root->processed_tlist, root->parse->havingQual, root->parse->returningList);
  for (const RangeTblEntry* entry : each<RangeTblEntry>(root->parse->rtable)) {
    expressions = entry->rtekind == RTE_FUNCTION ? lappend(expressions, entry->functions)
                  : entry->rtekind == RTE_VALUES ? lappend(expressions, entry->values_lists)
                                                 : expressions;
  }
  return any_node(as_node(expressions), is_weighted_random);
}

bool has_drawing_call(Node* tree) {
  return any_at_any_depth(tree, [](Node* node, int /*depth*/) { return is_call_of_ours(node); });
}

bool draws_at_random(PlannerInfo* root) {
  return drawing_aggregates(root) != NIL || drawing_windows(root) != NIL || draws_ranks(root);
}

// A CTE's rows are stored, and so are a function's unless it is lateral. Only the field for the
// entry's kind is read, because Citus keeps data of its own in the others.
Node* run_on_each_scan(const RangeTblEntry* entry) {
  switch (entry->rtekind) {
    case RTE_RELATION:
      return as_node(entry->tablesample);
    case RTE_SUBQUERY:
      return as_node(entry->subquery);
    case RTE_VALUES:
      return as_node(entry->values_lists);
    case RTE_FUNCTION:
      return entry->lateral ? as_node(entry->functions) : nullptr;
    case RTE_TABLEFUNC:
      return entry->lateral ? as_node(entry->tablefunc) : nullptr;
    default:
      return nullptr;
  }
}

Oid function_of(Node* call) {
  if (IsA(call, FuncExpr)) {
    return castNode(FuncExpr, call)->funcid;
  }
  return IsA(call, Aggref) ? castNode(Aggref, call)->aggfnoid
                           : castNode(WindowFunc, call)->winfnoid;
}

Node* seed_of(Node* call) {
  const Oid aggregate = function_of(call);
  const FormData_pg_aggregate entry = catalog_entry(aggregate);
  const Sampler* sampler = sampler_of(entry.aggtransfn);
  if (sampler == nullptr || entry.aggkind != AGGKIND_NORMAL ||
      get_func_nargs(aggregate) < sampler->seed_argument()) {
    return nullptr;
  }
  const int position = sampler->seed_argument() - 1;
  return IsA(call, Aggref)
             ? as_node(list_nth_node(TargetEntry, castNode(Aggref, call)->args, position)->expr)
             : static_cast<Node*>(list_nth(castNode(WindowFunc, call)->args, position));
}

}  // namespace cascade::pg

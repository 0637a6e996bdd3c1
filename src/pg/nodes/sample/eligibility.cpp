#include "pg/nodes/sample/eligibility.hpp"

#include "pg/base/expressions.hpp"
#include "pg/tables/heaps.hpp"

extern "C" {
#include <catalog/pg_am.h>
#include <nodes/makefuncs.h>
#include <optimizer/optimizer.h>
#include <optimizer/paths.h>
#include <optimizer/restrictinfo.h>
#include <utils/lsyscache.h>
#include <utils/typcache.h>
}

namespace cascade::pg {
namespace {

// Null unless the level has just one, however often it is named.
const Aggref* only_aggregate(PlannerInfo* root) {
  if (list_length(root->agginfos) != 1) {
    return nullptr;
  }
  const Aggref* found = nullptr;
  const auto note = [&](Node* node) {
    found = IsA(node, Aggref) ? castNode(Aggref, node) : nullptr;
    return found != nullptr;
  };
  if (!any_node(as_node(root->processed_tlist), note)) {
    any_node(root->parse->havingQual, note);
  }
  return found;
}

// A scan evaluates an expression on some rows twice, and on most not at all. A subplan may sample,
// or call anything, so it must run just once: a hashed one does, unless several leaves have a copy.
bool is_repeatable(const RelOptInfo* rel, Node* expression) {
  return all_nodes(expression, [rel](Node* node) {
    return IsA(node, Var) || IsA(node, Param) || IsA(node, PlaceHolderVar) ||
           (IsA(node, SubPlan) && castNode(SubPlan, node)->useHashTable && !IS_OTHER_REL(rel)) ||
           is_function_of_children(node);
  });
}

bool is_same_on_every_row(const RelOptInfo* rel, Node* expression) {
  return is_repeatable(rel, expression) && !contain_var_clause(expression);
}

bool orders_weights(IndexOptInfo* index, Node* weight, List* conditions) {
  if (index->relam != BTREE_AM_OID || index->hypothetical ||
      !match_index_to_operand(weight, 0, index)) {
    return false;
  }
  // Another operator class may have another order.
  const Oid type = getBaseType(exprType(weight));
  return index->opcintype[0] == type &&
         index->opfamily[0] == lookup_type_cache(type, TYPECACHE_BTREE_OPFAMILY)->btree_opf &&
         predicate_implied_by(index->indpred, conditions, false);
}

IndexOptInfo* smallest_index_on(Node* weight, const RelOptInfo* rel, List* conditions) {
  IndexOptInfo* best = nullptr;
  for (IndexOptInfo* index : each<IndexOptInfo>(rel->indexlist)) {
    if (orders_weights(index, weight, conditions) &&
        (best == nullptr || index->pages < best->pages)) {
      best = index;
    }
  }
  return best;
}

PlannedLeaf* planned_leaf(RelOptInfo* heap, List* columns) {
  // A condition with no columns would put a Result node above the leaf's plan.
  List* conditions = extract_actual_clauses(heap->baserestrictinfo, false);
  if (list_length(conditions) != list_length(heap->baserestrictinfo) ||
      !is_repeatable(heap, as_node(conditions)) || !is_repeatable(heap, as_node(columns))) {
    return nullptr;
  }
  if (list_length(columns) > kFilterColumn) {
    auto* filter = static_cast<Expr*>(list_nth(columns, kFilterColumn));
    conditions = list_concat(conditions, make_ands_implicit(filter));
  }
  auto* weight = static_cast<Node*>(list_nth(columns, kWeightColumn));
  return new (palloc(sizeof(PlannedLeaf)))
      PlannedLeaf{heap, columns, smallest_index_on(weight, heap, conditions)};
}

}  // namespace

std::optional<ScanRequest> scan_request(PlannerInfo* root, RelOptInfo* input) {
  const Query* query = root->parse;
  if (query->groupClause != NIL || query->groupingSets != NIL) {
    return std::nullopt;
  }
  const Aggref* aggregate = only_aggregate(root);
  const std::optional<ScanCall> call =
      aggregate != nullptr ? ScanCall::of(aggregate) : std::nullopt;
  if (!call) {
    return std::nullopt;
  }
  // The aggregate checks on every row that these have not changed.
  if (!is_same_on_every_row(input, as_node(call->parameters()))) {
    return std::nullopt;
  }
  List* columns = list_make2(call->value(), call->weight());
  if (aggregate->aggfilter != nullptr) {
    columns = lappend(columns, aggregate->aggfilter);
  }
  List* leaves = NIL;
  for (RelOptInfo* heap : each<RelOptInfo>(heaps_of(root, input))) {
    PlannedLeaf* leaf =
        planned_leaf(heap, castNode(List, in_terms_of(root, heap, input, as_node(columns))));
    if (leaf == nullptr) {
      return std::nullopt;
    }
    leaves = lappend(leaves, leaf);
  }
  if (leaves == NIL) {
    return std::nullopt;
  }
  return ScanRequest{*call, columns, leaves};
}

}  // namespace cascade::pg

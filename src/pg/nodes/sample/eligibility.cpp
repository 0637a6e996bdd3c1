#include "pg/nodes/sample/eligibility.hpp"

extern "C" {
#include <access/table.h>
#include <catalog/pg_am.h>
#include <catalog/pg_class.h>
#include <nodes/makefuncs.h>
#include <optimizer/appendinfo.h>
#include <optimizer/optimizer.h>
#include <optimizer/paths.h>
#include <optimizer/restrictinfo.h>
#include <utils/lsyscache.h>
#include <utils/rel.h>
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

// A scan evaluates an expression on some rows twice, and on most not at all. The planner does not
// look for volatile functions inside a subplan, so one that runs for each row is in doubt too. A
// hashed one runs once, unless each of several leaves has a copy.
bool may_vary(const RelOptInfo* rel, Node* expression) {
  return contain_volatile_functions(expression) || any_node(expression, [rel](Node* node) {
           return IsA(node, SubPlan) &&
                  (!castNode(SubPlan, node)->useHashTable || IS_OTHER_REL(rel));
         });
}

// Such an extension may keep rows outside the heap.
bool has_foreign_paths(const RelOptInfo* rel) {
  for (Path* path : each<Path>(rel->pathlist)) {
    if (IsA(IsA(path, ProjectionPath) ? castNode(ProjectionPath, path)->subpath : path,
            CustomPath)) {
      return true;
    }
  }
  return false;
}

bool is_heap(const RangeTblEntry* entry) {
  if (entry->relkind != RELKIND_RELATION && entry->relkind != RELKIND_MATVIEW) {
    return false;
  }
  Relation table = table_open(entry->relid, NoLock);
  const bool found = table->rd_tableam == GetHeapamTableAmRoutine();
  table_close(table, NoLock);
  return found;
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

bool add_leaves(PlannerInfo* root, RelOptInfo* rel, List* columns, List** leaves) {
  check_stack_depth();
  if (IS_DUMMY_REL(rel)) {
    return true;
  }
  const RangeTblEntry* entry = root->simple_rte_array[rel->relid];
  if (entry->rtekind != RTE_RELATION || entry->tablesample != nullptr || has_foreign_paths(rel)) {
    return false;
  }
  if (entry->inh) {
    for (AppendRelInfo* link : each<AppendRelInfo>(root->append_rel_list)) {
      RelOptInfo* child = root->simple_rel_array[link->child_relid];
      if (link->parent_relid == rel->relid && child != nullptr &&
          !add_leaves(root, child,
                      castNode(List, adjust_appendrel_attrs(root, as_node(columns), 1, &link)),
                      leaves)) {
        return false;
      }
    }
    return true;
  }
  // A condition with no columns would put a Result node above the leaf's plan.
  List* conditions = extract_actual_clauses(rel->baserestrictinfo, false);
  if (!is_heap(entry) || list_length(conditions) != list_length(rel->baserestrictinfo) ||
      may_vary(rel, as_node(conditions)) || may_vary(rel, as_node(columns))) {
    return false;
  }
  if (list_length(columns) > kFilterColumn) {
    auto* filter = static_cast<Expr*>(list_nth(columns, kFilterColumn));
    conditions = list_concat(conditions, make_ands_implicit(filter));
  }
  auto* leaf = static_cast<PlannedLeaf*>(palloc(sizeof(PlannedLeaf)));
  *leaf = {
      rel, columns,
      smallest_index_on(static_cast<Node*>(list_nth(columns, kWeightColumn)), rel, conditions)};
  *leaves = lappend(*leaves, leaf);
  return true;
}

}  // namespace

std::optional<ScanRequest> scan_request(PlannerInfo* root, RelOptInfo* input) {
  const Query* query = root->parse;
  if (query->groupClause != NIL || query->groupingSets != NIL ||
      input->reloptkind != RELOPT_BASEREL) {
    return std::nullopt;
  }
  const Aggref* aggregate = only_aggregate(root);
  const std::optional<ScanCall> call =
      aggregate != nullptr ? ScanCall::of(aggregate) : std::nullopt;
  if (!call) {
    return std::nullopt;
  }
  // The aggregate checks on every row that these have not changed.
  if (contain_var_clause(as_node(call->parameters())) ||
      may_vary(input, as_node(call->parameters()))) {
    return std::nullopt;
  }
  List* columns = list_make2(call->value(), call->weight());
  if (aggregate->aggfilter != nullptr) {
    columns = lappend(columns, aggregate->aggfilter);
  }
  List* leaves = NIL;
  if (!add_leaves(root, input, columns, &leaves) || leaves == NIL) {
    return std::nullopt;
  }
  return ScanRequest{*call, columns, leaves};
}

}  // namespace cascade::pg

#include "pg/planner/pruning.hpp"

#include "pg/planner/plain_heaps.hpp"

extern "C" {
#include <optimizer/optimizer.h>
#include <optimizer/restrictinfo.h>
}

namespace cascade::pg {
namespace {

// Whether the conditions have a value that is first known when the executor starts.
bool may_prune_at_start(List* conditions) {
  Node* clauses = as_node(extract_actual_clauses(conditions, false));
  return contain_mutable_functions(clauses) || any_node(clauses, [](Node* node) {
           return !IsA(node, List) && !IsA(node, Const) && !contain_var_clause(node);
         });
}

// Whether test(table, whole) holds for a partitioned table. `whole` is the relation of the query
// that it is part of: the table itself, its topmost parent, or a UNION ALL.
template <class Test>
bool any_partitioned(PlannerInfo* root, Test test) {
  if (!kPrunesForWholeStatement || !enable_partition_pruning) {
    return false;
  }
  for (int index = 1; index < root->simple_rel_array_size; ++index) {
    RelOptInfo* table = root->simple_rel_array[index];
    if (table == nullptr || table->part_scheme == nullptr) {
      continue;
    }
    const Relids top = table->top_parent_relids;
    if (test(table, top != nullptr ? find_base_rel(root, bms_singleton_member(top)) : table)) {
      return true;
    }
  }
  return false;
}

// Returns the table's own conditions that name a column of its partition key.
List* conditions_on_key(const RelOptInfo* table) {
  Bitmapset* key = nullptr;
  for (int i = 0; i < table->part_scheme->partnatts; ++i) {
    pull_varattnos(as_node(table->partexprs[i]), table->relid, &key);
  }
  List* conditions = NIL;
  for (RestrictInfo* condition : each<RestrictInfo>(table->baserestrictinfo)) {
    Bitmapset* columns = nullptr;
    pull_varattnos(as_node(condition->clause), table->relid, &columns);
    conditions = bms_overlap(columns, key) ? lappend(conditions, condition) : conditions;
  }
  return conditions;
}

}  // namespace

bool may_be_pruned_unequally(PlannerInfo* root) {
  return any_partitioned(root, [=](const RelOptInfo* table, RelOptInfo* whole) {
    // A join's conditions prune only on the inner side of a nested loop.
    if (may_prune_at_start(whole->joininfo)) {
      return true;
    }
    // A table's own conditions prune in every Append of it. But a plan that joins each partition
    // apart has none, and an Append of one child is left out of all but some parallel plans.
    return may_prune_at_start(conditions_on_key(table)) &&
           ((enable_partitionwise_join && bms_num_members(root->all_baserels) > 1) ||
            (whole->consider_parallel && list_length(plain_heaps_of(root, whole)) == 1));
  });
}

}  // namespace cascade::pg

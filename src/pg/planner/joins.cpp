// PostgreSQL itself makes the joins, and so decides which are legal and what they prove. As in its
// genetic search, it makes them in relations that are then forgotten, so no other plan sees them.
#include "pg/planner/joins.hpp"

#include "pg/planner/calls.hpp"

extern "C" {
#include <optimizer/optimizer.h>
#include <optimizer/paths.h>
}

namespace cascade::pg {
namespace {

// An order that no other path has. The join planner keeps the paths that keep it.
List* private_order() {
  PathKey* key = makeNode(PathKey);
  key->pk_eclass = makeNode(EquivalenceClass);
  key->pk_eclass->ec_has_volatile = true;
  return list_make1(key);
}

bool repeats_no_row_of(const Path* outer, Path* path) {
  if (!IsA(path, NestPath) || path->param_info != nullptr) {
    return false;
  }
  const JoinPath* join = nested_loop_of(path);
  return join->outerjoinpath == outer &&
         (join->jointype == JOIN_SEMI || join->jointype == JOIN_ANTI ||
          ((join->jointype == JOIN_INNER || join->jointype == JOIN_LEFT) && join->inner_unique));
}

void make_only_path(Path* path) {
  RelOptInfo* rel = path->parent;
  rel->pathlist = list_make1(path);
  rel->partial_pathlist = NIL;
  rel->consider_parallel = rel->consider_partitionwise_join = false;
  rel->part_scheme = nullptr;
  set_cheapest(rel);
}

// The tables, and the joins that have to be made before they can join anything else.
List* inner_sides(PlannerInfo* root) {
  List* sides = NIL;
  for (int index = -1; (index = bms_next_member(root->all_baserels, index)) >= 0;) {
    sides = lappend(sides, find_base_rel(root, index));
  }
  for (RelOptInfo* join : each<RelOptInfo>(root->join_rel_list)) {
    Relids tables = bms_intersect(join->relids, root->all_baserels);
    for (const SpecialJoinInfo* special : each<SpecialJoinInfo>(root->join_info_list)) {
      if (join->reloptkind == RELOPT_JOINREL && join->cheapest_total_path != nullptr &&
          bms_equal(tables, bms_intersect(special->min_righthand, root->all_baserels))) {
        sides = list_append_unique_ptr(sides, join);
      }
    }
  }
  return sides;
}

Path* cheapest_next_join(PlannerInfo* root, Path* outer, const List* sides, const List* known) {
  Path* best = nullptr;
  for (RelOptInfo* inner : each<RelOptInfo>(sides)) {
    if (bms_overlap(inner->relids, outer->parent->relids)) {
      continue;
    }
    root->join_rel_list = list_copy(known);
    root->join_rel_hash = nullptr;
    const RelOptInfo* join = make_join_rel(root, outer->parent, inner);
    for (Path* path : each<Path>(join != nullptr ? join->pathlist : NIL)) {
      if (repeats_no_row_of(outer, path) &&
          (best == nullptr || path->total_cost < best->total_cost)) {
        best = path;
      }
    }
  }
  return best;
}

// Whether a subquery at any depth under the level may draw again each time that it is given the
// same row. A sampling aggregate has its immutable twin by now, and the planner does not look into
// a subplan.
// `harmless` has the numbers of subplans to pass over.
bool has_redrawn_subquery(PlannerInfo* level, bool is_correlated, Bitmapset* harmless = nullptr) {
  check_stack_depth();
  if (is_correlated &&
      (draws_at_random(level) || contain_volatile_functions(as_node(level->parse)))) {
    return true;
  }
  for (const SubPlan* once : each<SubPlan>(is_correlated ? NIL : level->init_plans)) {
    harmless = bms_add_member(harmless, once->plan_id);
  }
  int number = 0;
  for (PlannerInfo* subplan : each<PlannerInfo>(level->glob->subroots)) {
    if (!bms_is_member(++number, harmless) && subplan != nullptr && subplan->parent_root == level &&
        has_redrawn_subquery(subplan, true)) {
      return true;
    }
  }
  for (int i = 1; i < level->simple_rel_array_size; ++i) {
    if (const RelOptInfo* rel = level->simple_rel_array[i];
        rel != nullptr && rel->subroot != nullptr &&
        has_redrawn_subquery(rel->subroot, is_correlated || rel->subplan_params != NIL)) {
      return true;
    }
  }
  return false;
}

// It is volatile, but is drawn once however often a join reads it.
bool is_a_stored_sample(const RelOptInfo* rel) {
  return rel->subroot != nullptr && rel->subplan_params == NIL &&
         drawing_aggregates(rel->subroot) != NIL;
}

// Those of the select list, less any in a placeholder, run after all joins.
Bitmapset* subplans_above_joins(const PlannerInfo* root) {
  const auto subplans_in = [](List* expressions) {
    Bitmapset* found = nullptr;
    any_node(as_node(expressions), [&](Node* node) {
      found = IsA(node, SubPlan) ? bms_add_member(found, castNode(SubPlan, node)->plan_id) : found;
      return false;
    });
    return found;
  };
  return bms_difference(subplans_in(root->processed_tlist), subplans_in(root->placeholder_list));
}

}  // namespace

bool may_lead_joins(const PlannerInfo* root, const RelOptInfo* table) {
  for (const SpecialJoinInfo* special : each<SpecialJoinInfo>(root->join_info_list)) {
    // Only the planner's own search keeps a full join's inputs whole. make_join_rel() does not.
    if (special->jointype == JOIN_FULL) {
      return false;
    }
    // That side is never the outer one of our loops, and trying it hides joins that estimates need.
    if (bms_overlap(table->relids, special->syn_righthand)) {
      return false;
    }
  }
  return true;
}

Path* join_in_order(PlannerInfo* root, Path* lead, const RelOptInfo* whole) {
  const List* sides = inner_sides(root);
  // Estimates look up the joins on the inner sides.
  List* known = NIL;
  for (RelOptInfo* join : each<RelOptInfo>(root->join_rel_list)) {
    known = bms_overlap(join->relids, lead->parent->relids) ? known : lappend(known, join);
  }
  List* const joins = root->join_rel_list;
  HTAB* const joins_by_tables = root->join_rel_hash;
  lead->pathkeys = private_order();
  List* const query_order = std::exchange(root->query_pathkeys, lead->pathkeys);
  List* const sort_order = std::exchange(root->sort_pathkeys, lead->pathkeys);
  Path* path = lead;
  while (path != nullptr && !bms_is_subset(whole->relids, path->parent->relids)) {
    make_only_path(path);
    Path* next = cheapest_next_join(root, path, sides, known);
    path->pathkeys = NIL;
    path = next;
  }
  root->join_rel_list = joins;
  root->join_rel_hash = joins_by_tables;
  root->query_pathkeys = query_order;
  root->sort_pathkeys = sort_order;
  if (path != nullptr) {
    path->pathkeys = NIL;
  }
  return path;
}

bool are_joins_repeatable(PlannerInfo* root) {
  List* expressions = all_conditions_of(root);
  for (int index = 1; index < root->simple_rel_array_size; ++index) {
    if (const RelOptInfo* rel = root->simple_rel_array[index];
        rel != nullptr && !is_a_stored_sample(rel)) {
      expressions = lappend(expressions, run_on_each_scan(root->simple_rte_array[index]));
    }
  }
  return !contain_volatile_functions(as_node(expressions)) &&
         !has_redrawn_subquery(root, false, subplans_above_joins(root));
}

List* all_conditions_of(PlannerInfo* root) {
  List* conditions = list_make1(root->parse->jointree);
  for (int index = -1; (index = bms_next_member(root->all_baserels, index)) >= 0;) {
    for (const RestrictInfo* one :
         each<RestrictInfo>(find_base_rel(root, index)->baserestrictinfo)) {
      conditions = lappend(conditions, one->clause);
    }
  }
  return conditions;
}

}  // namespace cascade::pg

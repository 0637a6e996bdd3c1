// PostgreSQL itself makes the joins, and so decides which are legal and what they prove. As in its
// genetic search, it makes them in relations that are then forgotten, so no other plan sees them.
#include "pg/planner/joins.hpp"

extern "C" {
#include <optimizer/joininfo.h>
#include <optimizer/optimizer.h>
#include <optimizer/planmain.h>
#include <optimizer/restrictinfo.h>
#include <utils/lsyscache.h>
}

namespace cascade::pg {
namespace {

// The planner takes any equality to prove a row unique. But two timestamps can equal one
// timestamptz, when the clocks go forward. And before 15.18 and its peers, the planner did not
// notice a nondeterministic collation, under which two different strings can be equal.
bool has_loose_equality(const List* conditions) {
  return any_of<RestrictInfo>(conditions, [](const RestrictInfo* condition) {
    if (condition->mergeopfamilies == NIL) {
      return false;
    }
    const OpExpr* equality = castNode(OpExpr, condition->clause);
    return op_volatile(equality->opno) != PROVOLATILE_IMMUTABLE ||
           (OidIsValid(equality->inputcollid) &&
            !get_collation_isdeterministic(equality->inputcollid));
  });
}

// Older minor releases take DISTINCT ON to make a key, even if a function then repeats its rows.
bool expands_distinct_rows(const PlannerInfo* level) {
  return level != nullptr && level->parse->hasDistinctOn && level->parse->hasTargetSRFs;
}

bool may_have_twins(const JoinPath* join) {
  const Path* inner = join->innerjoinpath;
  return expands_distinct_rows(inner->parent->subroot) ||
         has_loose_equality(join->joinrestrictinfo) ||
         has_loose_equality(inner->parent->baserestrictinfo) ||
         (inner->param_info != nullptr && has_loose_equality(inner->param_info->ppi_clauses));
}

bool is_one_row_at_most(PlannerInfo* root, RelOptInfo* rel) {
  if (rel->reloptkind != RELOPT_BASEREL || rel->subroot == nullptr) {
    return rel->reloptkind == RELOPT_BASEREL && has_one_row_at_most(root, rel);
  }
  const Query* query = rel->subroot->parse;
  const Node* limit = query->limitCount;
  if (limit != nullptr && IsA(limit, Const) && query->limitOption != LIMIT_OPTION_WITH_TIES) {
    const auto* count = reinterpret_cast<const Const*>(limit);
    return !count->constisnull && DatumGetInt64(count->constvalue) <= 1;
  }
  return query->hasAggs && query->groupClause == NIL && query->groupingSets == NIL &&
         !query->hasTargetSRFs;
}

bool repeats_no_row_of(const Path* outer, Path* path, bool has_one_inner_row) {
  if (!IsA(path, NestPath) || path->param_info != nullptr) {
    return false;
  }
  const JoinPath* join = nested_loop_of(path);
  return join->outerjoinpath == outer &&
         (join->jointype == JOIN_SEMI || join->jointype == JOIN_ANTI ||
          ((join->jointype == JOIN_INNER || join->jointype == JOIN_LEFT) &&
           (join->inner_unique || has_one_inner_row) && !may_have_twins(join)));
}

void make_only_path(Path* path) {
  RelOptInfo* rel = path->parent;
  rel->pathlist = list_make1(path);
  rel->partial_pathlist = NIL;
  rel->consider_parallel = rel->consider_partitionwise_join = false;
  rel->part_scheme = nullptr;
  set_cheapest(rel);
}

// Lists what can be the inner side of a loop: each table, and each join that has to be made before
// it can join anything else.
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

// A nested loop's outer side is taken from a relation's list of paths, and its inner side from the
// cheapest ones. So with an empty list, a relation can only be the inner side.
template <class Join>
const RelOptInfo* never_outer(RelOptInfo* rel, Join join) {
  if (rel == nullptr) {
    return join();
  }
  List* const paths = std::exchange(rel->pathlist, NIL);
  List* const partial_paths = std::exchange(rel->partial_pathlist, NIL);
  const RelOptInfo* joined = join();
  rel->pathlist = paths;
  rel->partial_pathlist = partial_paths;
  return joined;
}

const RelOptInfo* join_as_inner(PlannerInfo* root, RelOptInfo* outer, RelOptInfo* inner) {
  return never_outer(inner, [=] {
    return never_outer(made_unique(inner), [=] { return make_join_rel(root, outer, inner); });
  });
}

Path* cheapest_next_join(PlannerInfo* root, Path* outer, const List* sides, const List* known) {
  Path* best = nullptr;
  for (RelOptInfo* inner : each<RelOptInfo>(sides)) {
    CHECK_FOR_INTERRUPTS();
    if (bms_overlap(inner->relids, outer->parent->relids)) {
      continue;
    }
    const bool has_one_row = is_one_row_at_most(root, inner);
    if (!has_one_row && !have_relevant_joinclause(root, outer->parent, inner) &&
        !have_join_order_restriction(root, outer->parent, inner)) {
      continue;
    }
    root->join_rel_list = list_copy(known);
    root->join_rel_hash = nullptr;
    const RelOptInfo* join = join_as_inner(root, outer->parent, inner);
    for (Path* path : each<Path>(join != nullptr ? join->pathlist : NIL)) {
      if (repeats_no_row_of(outer, path, has_one_row) &&
          (best == nullptr || path->total_cost < best->total_cost)) {
        best = path;
      }
    }
  }
  return best;
}

Path* join_greedily(PlannerInfo* root, Path* lead, const RelOptInfo* whole) {
  const List* sides = inner_sides(root);
  // The joins of the other tables stay in the planner's list, because its estimates look them up.
  List* known = NIL;
  for (RelOptInfo* join : each<RelOptInfo>(root->join_rel_list)) {
    known = bms_overlap(join->relids, lead->parent->relids) ? known : lappend(known, join);
  }
  Path* path = lead;
  while (path != nullptr && !bms_is_subset(whole->relids, path->parent->relids)) {
    make_only_path(path);
    path = cheapest_next_join(root, path, sides, known);
  }
  return path;
}

}  // namespace

bool may_lead_joins(const PlannerInfo* root, const RelOptInfo* table) {
  if (table->lateral_relids != nullptr) {
    return false;
  }
  for (const SpecialJoinInfo* special : each<SpecialJoinInfo>(root->join_info_list)) {
    // Only the planner's own search keeps a full join's inputs whole. make_join_rel() does not.
    if (special->jointype == JOIN_FULL) {
      return false;
    }
    // The right side of an outer, semi or anti join is never the outer side of our loops. Trying it
    // would also hide joins that the planner's estimates need.
    if (bms_overlap(table->relids, special->syn_righthand)) {
      return false;
    }
  }
  return true;
}

Path* join_in_order(PlannerInfo* root, Path* lead, const RelOptInfo* whole) {
  List* const joins = root->join_rel_list;
  HTAB* const joins_by_tables = root->join_rel_hash;
  // Whether there is a LIMIT changes which paths a join keeps, and must not change our plan.
  const double fraction = std::exchange(root->tuple_fraction, 1.0);
  Path* path = with_nested_loops_only(root, [=] { return join_greedily(root, lead, whole); });
  root->tuple_fraction = fraction;
  root->join_rel_list = joins;
  root->join_rel_hash = joins_by_tables;
  return path;
}

}  // namespace cascade::pg

#include "pg/once/levels.hpp"

#include "pg/once/notes.hpp"
#include "pg/planner/calls.hpp"

extern "C" {
#include <optimizer/cost.h>
}

namespace cascade::pg {
namespace {

// How many query levels up the row is that this node refers to, or -1 if it refers to none.
int levels_up(const Node* node) {
  switch (nodeTag(node)) {
    case T_Var:
      return static_cast<int>(reinterpret_cast<const Var*>(node)->varlevelsup);
    case T_PlaceHolderVar:
      return static_cast<int>(reinterpret_cast<const PlaceHolderVar*>(node)->phlevelsup);
    default:
      return -1;
  }
}

bool is_inside(const PlannerInfo* inner, const PlannerInfo* outer) {
  while (inner != nullptr && inner != outer) {
    inner = inner->parent_root;
  }
  return inner != nullptr;
}

// Whether `inner`, which is `level` or inside it, refers to a row above `level`. In its own
// expressions such columns are parameters by now; in the subqueries of its FROM they are not.
bool refers_above(const PlannerInfo* inner, const PlannerInfo* level) {
  const int levels_between = static_cast<int>(inner->query_level - level->query_level);
  const auto is_from_above = [=](Node* node, int depth) {
    return IsA(node, Param) ? is_column_above(level, castNode(Param, node))
                            : levels_up(node) >= depth + levels_between;
  };
  return any_at_any_depth(as_node(inner->parse), is_from_above) ||
         any_at_any_depth(as_node(inner->append_rel_list),
                          [&](Node* node, int depth) { return is_from_above(node, depth + 1); });
}

// Returns the level's parent, or null if the parent has a sampling aggregate. Such a parent is
// drawn only once itself, which shields this level from being run again.
PlannerInfo* unshielded_parent(const PlannerInfo* level) {
  return drawing_aggregates(level->parent_root) == NIL ? level->parent_root : nullptr;
}

bool has_unplanned_subquery(const PlannerInfo* level, RelOptInfo* rel) {
  if (rel == nullptr || rel->rtekind != RTE_SUBQUERY || IS_DUMMY_REL(rel)) {
    return false;
  }
  if (!level->simple_rte_array[rel->relid]->inh) {
    return rel->subroot == nullptr;
  }
  for (const AppendRelInfo* link : each<AppendRelInfo>(level->append_rel_list)) {
    if (link->parent_relid == rel->relid &&
        has_unplanned_subquery(level, level->simple_rel_array[link->child_relid])) {
      return true;
    }
  }
  return false;
}

// Whether the subquery that this level is planning was written after IN, and moved into FROM by the
// planner. The planner takes subqueries in the order of their relations, so the current one is the
// first unplanned one. A join that the planner has made is known by having no range table entry,
// since its type may have changed by now.
bool is_planning_a_semijoin(const PlannerInfo* level) {
  for (int index = -1; (index = bms_next_member(level->all_baserels, index)) >= 0;) {
    if (has_unplanned_subquery(level, level->simple_rel_array[index])) {
      return any_node(as_node(level->parse->jointree), [=](Node* join) {
        return IsA(join, JoinExpr) && castNode(JoinExpr, join)->rtindex == 0 &&
               any_node(castNode(JoinExpr, join)->rarg, [=](Node* item) {
                 return IsA(item, RangeTblRef) && castNode(RangeTblRef, item)->rtindex == index;
               });
      });
    }
  }
  return false;
}

// Whether the subqueries in this level's FROM are meant to run many times.
bool repeats_its_subqueries(PlannerInfo* level) {
  std::optional<bool>& known = notes_on(level).repeats_its_subqueries;
  if (!known) {
    known = is_correlated(level) || is_in_a_repeated_query(level);
  }
  return *known;
}

}  // namespace

// A level plans the subqueries in its FROM after it has merged its equivalence classes, and all
// other subqueries before.
bool is_in_from(const PlannerInfo* root) {
  return root->parent_root != nullptr && root->parent_root->ec_merging_done &&
         !list_member_ptr(root->glob->subroots, root);
}

// A level plans its CTEs before any other subquery, and lists each when it is done. So while that
// list is incomplete, the subquery being planned is a CTE.
bool is_a_cte(const PlannerInfo* root) {
  const PlannerInfo* parent = root->parent_root;
  return parent != nullptr &&
         list_length(parent->cte_plan_ids) < list_length(parent->parse->cteList);
}

bool joins(const PlannerInfo* level) { return bms_membership(level->all_baserels) == BMS_MULTIPLE; }

bool is_correlated(const PlannerInfo* level) {
  if (level->parent_root == nullptr) {
    return false;
  }
  for (const PlannerInfo* subplan : each<PlannerInfo>(level->glob->subroots)) {
    if (is_inside(subplan, level) && refers_above(subplan, level)) {
      return true;
    }
  }
  return refers_above(level, level);
}

bool is_column_above(const PlannerInfo* level, const Param* param) {
  for (const PlannerInfo* above = level->parent_root; above != nullptr;
       above = above->parent_root) {
    for (const PlannerParamItem* item : each<PlannerParamItem>(above->plan_params)) {
      if (param->paramkind == PARAM_EXEC && item->paramId == param->paramid) {
        return true;
      }
    }
  }
  return false;
}

bool may_be_constant(const PlannerInfo* root, Node* expression) {
  return !any_node(expression, [root](Node* node) {
    return IsA(node, Var) || (IsA(node, Param) && is_column_above(root, castNode(Param, node)));
  });
}

bool may_be_partitionwise(const PlannerInfo* root) {
  return enable_partitionwise_aggregate && root->append_rel_list != NIL;
}

bool is_under_a_join(PlannerInfo* root) {
  for (; root != nullptr && root->parent_root != nullptr; root = unshielded_parent(root)) {
    if (joins(root->parent_root)) {
      return true;
    }
  }
  return false;
}

bool may_run_again(PlannerInfo* root) {
  for (; root != nullptr && root->parent_root != nullptr; root = unshielded_parent(root)) {
    if (!is_in_from(root) || joins(root->parent_root)) {
      return true;
    }
  }
  return false;
}

bool is_in_a_repeated_query(PlannerInfo* root) {
  check_stack_depth();
  PlannerInfo* parent = root->parent_root;
  return is_in_from(root) &&
         (parent->non_recursive_path != nullptr || repeats_its_subqueries(parent)) &&
         !is_planning_a_semijoin(parent);
}

bool refers_to_outer_row(Query* subquery) {
  return any_at_any_depth(as_node(subquery),
                          [](Node* node, int depth) { return levels_up(node) >= depth; });
}

bool is_under_an_inlined_cte(const PlannerInfo* root) {
  constexpr int kNotPlanned = -1;
  while ((root = root->parent_root) != nullptr) {
    for (int i = 0; i < list_length(root->cte_plan_ids); ++i) {
      const CommonTableExpr* cte = list_nth_node(CommonTableExpr, root->parse->cteList, i);
      if (list_nth_int(root->cte_plan_ids, i) == kNotPlanned && cte->cterefcount == 1 &&
          has_drawing_call(cte->ctequery)) {
        return true;
      }
    }
  }
  return false;
}

// Only that shortcut plans a level after its parent has listed its aggregates, but before the
// parent has set up its relations.
bool is_in_min_max_trial(const PlannerInfo* root) {
  for (; root->parent_root != nullptr; root = root->parent_root) {
    if (root->parent_root->agginfos != NIL && root->parent_root->simple_rel_array == nullptr) {
      return true;
    }
  }
  return false;
}

}  // namespace cascade::pg

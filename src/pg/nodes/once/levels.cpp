#include "pg/nodes/once/levels.hpp"

#include "pg/nodes/calls.hpp"

extern "C" {
#include <optimizer/optimizer.h>
}

namespace cascade::pg {
namespace {

bool is_inside(const PlannerInfo* inner, const PlannerInfo* outer) {
  while (inner != nullptr && inner != outer) {
    inner = inner->parent_root;
  }
  return inner != nullptr;
}

// Whether `inner`, which is `level` or inside it, refers to a row above `level`. In its own
// expressions such columns are parameters by now; in the subqueries of its FROM they are not.
bool refers_above(const PlannerInfo* inner, const PlannerInfo* level) {
  for (Index up = inner->query_level - level->query_level + 1; up < inner->query_level; ++up) {
    if (contain_vars_of_level(as_node(inner->parse), static_cast<int>(up))) {
      return true;
    }
  }
  const auto has_outer_param = +[](Node* expression, void* above) {
    return any_node(expression, [=](Node* node) {
      return IsA(node, Param) &&
             is_column_above(static_cast<PlannerInfo*>(above), castNode(Param, node));
    });
  };
  void* context = const_cast<PlannerInfo*>(level);
  return query_tree_walker(inner->parse, as_callback(has_outer_param), context, 0) ||
         has_outer_param(as_node(inner->append_rel_list), context);
}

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

// The level whose FROM holds this one, unless this one's rows are shielded from reruns.
PlannerInfo* unshielded_parent(const PlannerInfo* level) {
  return drawing_aggregates(level->parent_root) == NIL ? level->parent_root : nullptr;
}

bool joins(const PlannerInfo* level) { return bms_membership(level->all_baserels) == BMS_MULTIPLE; }

bool has_unplanned_subquery(const PlannerInfo* level, RelOptInfo* rel) {
  if (rel == nullptr || rel->rtekind != RTE_SUBQUERY || IS_DUMMY_REL(rel)) {
    return false;
  }
  for (const AppendRelInfo* link : each<AppendRelInfo>(level->append_rel_list)) {
    if (link->parent_relid == rel->relid &&
        has_unplanned_subquery(level, level->simple_rel_array[link->child_relid])) {
      return true;
    }
  }
  return !level->simple_rte_array[rel->relid]->inh && rel->subroot == nullptr;
}

// Whether the subquery that this level is planning was written after IN, and moved into FROM by the
// planner. It plans them in the order of its relations. Its own joins have no range table entry,
// and may have changed their type by now.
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

}  // namespace

// A level's other subqueries are planned before it lists its relations.
bool is_in_from(const PlannerInfo* root) {
  const PlannerInfo* parent = root->parent_root;
  if (parent == nullptr || parent->simple_rel_array == nullptr) {
    return false;
  }
  return !list_member_ptr(root->glob->subroots, root);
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
  for (; is_in_from(root) && !is_planning_a_semijoin(root->parent_root); root = root->parent_root) {
    if (root->parent_root->non_recursive_path != nullptr || is_correlated(root->parent_root)) {
      return true;
    }
  }
  return false;
}

// Only such a trial is planned after its parent has listed its aggregates and before its relations.
bool is_in_min_max_trial(const PlannerInfo* root) {
  for (; root->parent_root != nullptr; root = root->parent_root) {
    if (root->parent_root->agginfos != NIL && root->parent_root->simple_rel_array == nullptr) {
      return true;
    }
  }
  return false;
}

}  // namespace cascade::pg

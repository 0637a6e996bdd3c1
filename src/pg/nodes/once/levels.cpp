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

// In the query's own columns, or in those of a subquery in its FROM.
bool has_call(const Query* query, Node* call) {
  check_stack_depth();
  for (const RangeTblEntry* entry : each<RangeTblEntry>(query->rtable)) {
    if (entry->rtekind == RTE_SUBQUERY && has_call(entry->subquery, call)) {
      return true;
    }
  }
  return any_node(as_node(query->targetList), [call](Node* node) {
    return nodeTag(node) == nodeTag(call) && exprLocation(node) == exprLocation(call) &&
           function_of(node) == function_of(call);
  });
}

// The level in whose WITH this sample was written, if the planner has moved it from there to where
// it is read. Otherwise null. A view's text has no places, so another sample may be taken for it,
// which is then drawn once where it could have been drawn for each run.
PlannerInfo* level_that_names(PlannerInfo* root) {
  constexpr int kNotPlanned = -1;
  Node* call = is_in_from(root) ? first_drawing_call(root) : nullptr;
  for (PlannerInfo* above = root->parent_root; call != nullptr && above != nullptr;
       above = above->parent_root) {
    for (int i = 0; i < list_length(above->cte_plan_ids); ++i) {
      const CommonTableExpr* cte = list_nth_node(CommonTableExpr, above->parse->cteList, i);
      if (list_nth_int(above->cte_plan_ids, i) == kNotPlanned && cte->cterefcount == 1 &&
          has_call(castNode(Query, cte->ctequery), call)) {
        return above;
      }
    }
  }
  return nullptr;
}

}  // namespace

// A level plans its other subqueries before it settles its equalities, and those in FROM after.
bool is_in_from(const PlannerInfo* root) {
  return root->parent_root != nullptr && root->parent_root->ec_merging_done &&
         !list_member_ptr(root->glob->subroots, root);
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
  if (PlannerInfo* owner = level_that_names(root)) {
    return is_correlated(owner) || is_in_a_repeated_query(owner);
  }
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

#include "pg/planner/repeatable.hpp"

#include "pg/base/expressions.hpp"
#include "pg/planner/calls.hpp"
#include "pg/planner/plain_heaps.hpp"
#include "pg/planner/row_order.hpp"

extern "C" {
#include <catalog/pg_class.h>
#include <optimizer/optimizer.h>
#include <optimizer/restrictinfo.h>
}

namespace cascade::pg {
namespace {

List* final_paths_of(PlannerInfo* level) {
  return fetch_upper_rel(level, UPPERREL_FINAL, nullptr)->pathlist;
}

// Whether test(level) holds for this one, or for a subquery of any kind at any depth under it.
template <class Test>
bool any_level_under(PlannerInfo* level, Test test) {
  check_stack_depth();
  if (test(level)) {
    return true;
  }
  for (PlannerInfo* subplan : each<PlannerInfo>(level->glob->subroots)) {
    if (subplan != nullptr && subplan->parent_root == level && any_level_under(subplan, test)) {
      return true;
    }
  }
  for (int i = 1; i < level->simple_rel_array_size; ++i) {
    const RelOptInfo* rel = level->simple_rel_array[i];
    if (rel != nullptr && rel->subroot != nullptr && any_level_under(rel->subroot, test)) {
      return true;
    }
  }
  return false;
}

// The snapshot does not fix the rows of a foreign table, a sequence or an unseeded TABLESAMPLE.
bool may_change_under_a_snapshot(const RangeTblEntry* entry) {
  constexpr char kFixed[] = {RELKIND_RELATION, RELKIND_PARTITIONED_TABLE, RELKIND_MATVIEW,
                             RELKIND_VIEW};
  return entry->rtekind == RTE_RELATION &&
         (std::ranges::count(kFixed, entry->relkind) == 0 ||
          (entry->tablesample != nullptr && entry->tablesample->repeatable == nullptr));
}

// contain_volatile_functions() is not enough here. By now the planner takes a sampling aggregate
// for immutable, and it never looks into a subplan.
bool may_change_between_runs(PlannerInfo* level) {
  return draws_at_random(level) || level->rowMarks != NIL ||
         contain_volatile_functions(as_node(level->parse)) ||
         any_of<RangeTblEntry>(level->parse->rtable, may_change_under_a_snapshot);
}

// Reading a CTE of a level above counts too, because that CTE may refer to an outer row.
bool may_name_an_outer_row(PlannerInfo* level) {
  const auto is_outer_cte = [](const RangeTblEntry* entry) {
    return entry->rtekind == RTE_CTE && entry->ctelevelsup > 0;
  };
  return any_of<RangeTblEntry>(level->parse->rtable, is_outer_cte) ||
         any_at_any_depth(as_node(level->parse), [](Node* node, int depth) {
           return (IsA(node, Param) && castNode(Param, node)->paramkind == PARAM_EXEC) ||
                  (IsA(node, Var) && static_cast<int>(castNode(Var, node)->varlevelsup) >= depth);
         });
}

bool may_give_other_rows(PlannerInfo* level) {
  return may_change_between_runs(level) || may_be_reordered(level, final_paths_of(level));
}

// Whether every copy of the subplan gives the same result each time. Copies share the subplan's
// state. Each has a hash table of its own, but only the first to run learns that a parameter has
// changed.
bool is_steady(PlannerInfo* root, const SubPlan* subplan) {
  PlannerInfo* level = level_of(root, subplan);
  const bool may_run_again = root->parent_root != nullptr || root->hasRecursion;
  return !any_level_under(level, may_give_other_rows) &&
         !(subplan->useHashTable && may_run_again && any_level_under(level, may_name_an_outer_row));
}

bool can_be_scanned_twice(PlannerInfo* root, RelOptInfo* rel);

bool can_all_be_scanned_twice(PlannerInfo* root) {
  for (int index = -1; (index = bms_next_member(root->all_baserels, index)) >= 0;) {
    if (!can_be_scanned_twice(root, find_base_rel(root, index))) {
      return false;
    }
  }
  return true;
}

// Making a plan for any of the features below changes the level, so it can be done only once.
bool can_be_planned_twice(PlannerInfo* level) {
  const Query* query = level->parse;
  const auto is_min_max = [](const Path* path) { return IsA(path, MinMaxAggPath); };
  return !query->hasSubLinks && level->init_plans == NIL && level->append_rel_list == NIL &&
         query->setOperations == nullptr && query->groupingSets == NIL &&
         !any_of<RelOptInfo>(level->upper_rels[UPPERREL_GROUP_AGG], [&](const RelOptInfo* rel) {
           return any_of<Path>(rel->pathlist, is_min_max);
         });
}

bool can_be_scanned_twice(PlannerInfo* root, RelOptInfo* rel) {
  check_stack_depth();
  const RangeTblEntry* entry = root->simple_rte_array[rel->relid];
  if (IS_DUMMY_REL(rel)) {
    return true;
  }
  if (entry->inh || entry->rtekind == RTE_RELATION) {
    return plain_heaps_of(root, rel) != NIL;
  }
  switch (entry->rtekind) {
    case RTE_SUBQUERY:
      // Two plans may choose different paths, which read the rows in different orders.
      return can_be_planned_twice(rel->subroot) && !may_give_other_rows(rel->subroot) &&
             (list_length(final_paths_of(rel->subroot)) == 1 ||
              !any_level_under(rel->subroot, depends_on_order)) &&
             can_all_be_scanned_twice(rel->subroot);
    case RTE_FUNCTION:
      return is_repeatable(root, as_node(entry->functions));
    case RTE_VALUES:
      return is_repeatable(root, as_node(entry->values_lists));
    case RTE_CTE:
      return !entry->self_reference;
    default:
      return entry->rtekind == RTE_RESULT || entry->rtekind == RTE_NAMEDTUPLESTORE;
  }
}

}  // namespace

bool is_repeatable(PlannerInfo* root, Node* expression, bool is_only_copy) {
  constexpr NodeTag kLeftToTheirParts[] = {T_Var,      T_Param,       T_PlaceHolderVar,  T_FromExpr,
                                           T_JoinExpr, T_RangeTblRef, T_RangeTblFunction};
  return all_nodes(expression, [&](Node* node) {
    if (IsA(node, SubPlan)) {
      const SubPlan* subplan = castNode(SubPlan, node);
      return (subplan->useHashTable && is_only_copy) || is_steady(root, subplan);
    }
    // Each alternative is planned apart, and so may read its rows in another order.
    if (IsA(node, AlternativeSubPlan)) {
      return !any_of<SubPlan>(castNode(AlternativeSubPlan, node)->subplans,
                              [=](const SubPlan* one) {
                                return any_level_under(level_of(root, one), depends_on_order);
                              });
    }
    return std::ranges::count(kLeftToTheirParts, nodeTag(node)) > 0 ||
           is_function_of_children(node);
  });
}

bool are_joins_repeatable(PlannerInfo* root) {
  List* expressions = list_make1(root->parse->jointree);
  // Row security adds conditions that the query does not show.
  for (int index = 1; index < root->simple_rel_array_size; ++index) {
    const RelOptInfo* rel = root->simple_rel_array[index];
    for (const RestrictInfo* one :
         each<RestrictInfo>(rel != nullptr ? rel->baserestrictinfo : NIL)) {
      expressions = lappend(expressions, one->clause);
    }
  }
  for (const PlaceHolderInfo* placeholder : each<PlaceHolderInfo>(root->placeholder_list)) {
    expressions = lappend(expressions, placeholder->ph_var);
  }
  for (const AppendRelInfo* link : each<AppendRelInfo>(root->append_rel_list)) {
    expressions = lappend(expressions, link->translated_vars);
  }
  return is_repeatable(root, as_node(expressions)) && can_all_be_scanned_twice(root);
}

bool has_subquery_that_depends_on_order(PlannerInfo* root) {
  return any_level_under(
      root, [=](PlannerInfo* level) { return level != root && depends_on_order(level); });
}

bool reads_statement_timestamp(PlannerInfo* root) {
  return any_level_under(root, [](PlannerInfo* level) {
    const auto is_call = [](Node* node) {
      return IsA(node, FuncExpr) && castNode(FuncExpr, node)->funcid == F_STATEMENT_TIMESTAMP;
    };
    return any_in_level(level->parse, is_call) ||
           any_node(as_node(level->append_rel_list), is_call);
  });
}

}  // namespace cascade::pg

#include "pg/once/misuse.hpp"

#include "pg/base/catalog.hpp"
#include "pg/once/notes.hpp"
#include "pg/planner/calls.hpp"

extern "C" {
#include <access/transam.h>
#include <catalog/pg_type.h>
#include <optimizer/optimizer.h>
#include <utils/lsyscache.h>
#include <utils/typcache.h>
}

namespace cascade::pg {
namespace {

bool is_rank(Node* expression) {
  const Oid type = exprType(expression);
  if (type < FirstNormalObjectId) {
    return false;
  }
  Oid output;
  bool is_varlena;
  getTypeOutputInfo(type, &output, &is_varlena);
  return is_c_function(output, "cascade_rank_out");
}

// A row or an array can carry ranks from one level to the next.
bool may_hold_ranks(Node* expression) {
  const Oid type = exprType(expression);
  return type >= FirstNormalObjectId || type == RECORDOID || type == RECORDARRAYOID;
}

// Whether the level's output column holds ranks that this statement draws. Column 0 is the whole
// row.
bool outputs_fresh_ranks(const PlannerInfo* level, int column) {
  const Bitmapset* columns = known_of(level).columns_of_ranks;
  return column > 0 ? bms_is_member(column, columns) : column == 0 && columns != nullptr;
}

const PlannerInfo* level_of_cte(const PlannerInfo* root, const RangeTblEntry* entry) {
  for (Index up = 0; up < entry->ctelevelsup; ++up) {
    root = root->parent_root;
  }
  for (int i = 0; i < list_length(root->cte_plan_ids); ++i) {
    const int plan = list_nth_int(root->cte_plan_ids, i);
    if (plan > 0 && strcmp(list_nth_node(CommonTableExpr, root->parse->cteList, i)->ctename,
                           entry->ctename) == 0) {
      return static_cast<PlannerInfo*>(list_nth(root->glob->subroots, plan - 1));
    }
  }
  return nullptr;
}

bool has_fresh_ranks(const PlannerInfo* root, Node* expression);

bool is_column_of_fresh_ranks(const PlannerInfo* root, const Var* column) {
  if (column->varno < 1 || std::cmp_greater_equal(column->varno, root->simple_rel_array_size) ||
      root->simple_rel_array[column->varno] == nullptr) {
    return false;
  }
  const RangeTblEntry* entry = root->simple_rte_array[column->varno];
  if (entry->rtekind == RTE_SUBQUERY && entry->inh) {
    for (const AppendRelInfo* branch : each<AppendRelInfo>(root->append_rel_list)) {
      if (std::cmp_equal(branch->parent_relid, column->varno) &&
          has_fresh_ranks(root, as_node(column->varattno > 0 ? list_nth(branch->translated_vars,
                                                                        column->varattno - 1)
                                                             : branch->translated_vars))) {
        return true;
      }
    }
    return false;
  }
  switch (entry->rtekind) {
    case RTE_SUBQUERY:
      return outputs_fresh_ranks(root->simple_rel_array[column->varno]->subroot, column->varattno);
    case RTE_CTE:
      return outputs_fresh_ranks(level_of_cte(root, entry), column->varattno);
    case RTE_FUNCTION:
      return has_fresh_ranks(root, as_node(entry->functions));
    case RTE_VALUES:
      return has_fresh_ranks(root, as_node(entry->values_lists));
    default:
      return false;
  }
}

// A parameter can bring ranks as the result of an uncorrelated subquery, or as a column of an outer
// row.
bool is_parameter_of_fresh_ranks(const PlannerInfo* root, const Param* param) {
  for (; root != nullptr && param->paramkind == PARAM_EXEC; root = root->parent_root) {
    for (const SubPlan* plan : each<SubPlan>(root->init_plans)) {
      if (list_member_int(plan->setParam, param->paramid)) {
        return outputs_fresh_ranks(level_of(root, plan), 0);
      }
    }
    for (const PlannerParamItem* item : each<PlannerParamItem>(root->plan_params)) {
      if (item->paramId == param->paramid) {
        return has_fresh_ranks(root, item->item);
      }
    }
  }
  return false;
}

bool has_fresh_ranks(const PlannerInfo* root, Node* expression) {
  return any_node(expression, [root](Node* node) {
    switch (nodeTag(node)) {
      case T_Var:
        return may_hold_ranks(node) && is_column_of_fresh_ranks(root, castNode(Var, node));
      case T_Param:
        return may_hold_ranks(node) && is_parameter_of_fresh_ranks(root, castNode(Param, node));
      case T_SubPlan:
        return outputs_fresh_ranks(level_of(root, castNode(SubPlan, node)), 0);
      default:
        return is_weighted_random(node);
    }
  });
}

// The columns of a set operation are those of its branches, which are all the relations it has.
bool is_fresh_output(const PlannerInfo* root, const TargetEntry* column) {
  if (root->parse->setOperations == nullptr) {
    return may_hold_ranks(as_node(column->expr)) && has_fresh_ranks(root, as_node(column->expr));
  }
  for (int i = 1; i < root->simple_rel_array_size; ++i) {
    const RelOptInfo* branch = root->simple_rel_array[i];
    if (branch != nullptr && outputs_fresh_ranks(branch->subroot, column->resno)) {
      return true;
    }
  }
  return false;
}

void refuse_descending_ranks(const PlannerInfo* root, const List* orders, List* columns) {
  for (SortGroupClause* order : each<SortGroupClause>(orders)) {
    const TargetEntry* key = get_sortgroupclause_tle(order, columns);
    Node* expression = as_node(key->expr);
    if (is_rank(expression) && is_fresh_output(root, key) &&
        order->sortop != lookup_type_cache(exprType(expression), TYPECACHE_LT_OPR)->lt_opr) {
      ereport(
          ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
          errmsg("ranks from weighted_random() cannot be sorted in descending order"),
          errdetail("The lowest rank is the first draw, so the lightest rows would come first."),
          errhint("Leave out DESC: ORDER BY weighted_random(w). To favour light rows, write "
                  "ORDER BY weighted_random(1.0 / w)."));
    }
  }
}

// Whether the key holds a new rank for each row. It looks through casts, because some clients group
// by the text of a rank.
bool is_unique_to_each_row(Node* key) {
  while (IsA(key, CoerceViaIO) || IsA(key, RelabelType)) {
    key = as_node(IsA(key, CoerceViaIO) ? castNode(CoerceViaIO, key)->arg
                                        : castNode(RelabelType, key)->arg);
  }
  return (is_rank(key) || IsA(key, RowExpr) || IsA(key, ArrayExpr)) &&
         any_node(key, is_weighted_random);
}

void refuse_calls_as_keys(const PlannerInfo* root, const List* keys, const char* clause,
                          const char* hint) {
  for (SortGroupClause* key : each<SortGroupClause>(keys)) {
    if (is_unique_to_each_row(get_sortgroupclause_expr(key, root->processed_tlist))) {
      ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
              errmsg("weighted_random() cannot be a key of %s", clause),
              errdetail("Each row gets a rank of its own, so no rows would be merged."),
              errhint("%s", hint));
    }
  }
}

// PostgreSQL does not see into a subplan, and so may take it for the key of a hash join or a merge
// join. Those compute a key twice, and lose the rows for which the two draws differ.
void refuse_samples_as_join_keys(PlannerInfo* root) {
  const auto is_sample_from_one_side = [root](Node* side, Node* other) {
    Relids tables = pull_varnos(root, side);
    return has_drawing_subplan(root, side) && !bms_is_empty(tables) &&
           !bms_is_subset(pull_varnos(root, other), tables);
  };
  any_node(as_node(root->parse->jointree), [&](Node* node) {
    if (IsA(node, OpExpr) && list_length(castNode(OpExpr, node)->args) == 2) {
      auto* left = static_cast<Node*>(linitial(castNode(OpExpr, node)->args));
      auto* right = static_cast<Node*>(lsecond(castNode(OpExpr, node)->args));
      if (is_sample_from_one_side(left, right) || is_sample_from_one_side(right, left)) {
        ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
                errmsg("a subquery that samples for each row of one table cannot be compared with "
                       "a column of another"),
                errdetail("The join could draw again for each comparison."),
                errhint("Draw in FROM: FROM a CROSS JOIN LATERAL (SELECT ...) AS s(c) "
                        "JOIN b ON b.id = s.c."));
      }
    }
    return false;
  });
}

}  // namespace

void refuse_misuse(PlannerInfo* root) {
  const Query* query = root->parse;
  LevelNotes& notes = notes_on(root);
  // For a statement that writes, the outputs are in RETURNING and not in the target list.
  const List* outputs =
      query->commandType == CMD_SELECT ? root->processed_tlist : query->returningList;
  for (const TargetEntry* column : each<TargetEntry>(outputs)) {
    if (!column->resjunk && is_fresh_output(root, column)) {
      notes.columns_of_ranks = bms_add_member(notes.columns_of_ranks, column->resno);
    }
  }
  refuse_descending_ranks(root, query->sortClause, root->processed_tlist);
  for (const WindowClause* window : each<WindowClause>(query->windowClause)) {
    refuse_descending_ranks(root, window->orderClause, root->processed_tlist);
  }
  for (const Aggref* aggregate : each<Aggref>(aggregates_of(root))) {
    refuse_descending_ranks(root, aggregate->aggorder, aggregate->args);
  }
  refuse_calls_as_keys(root, query->distinctClause, "DISTINCT",
                       "Remove duplicates first: SELECT * FROM (SELECT DISTINCT ...) AS s "
                       "ORDER BY weighted_random(w). Or filter with EXISTS in place of a join.");
  refuse_calls_as_keys(root, query->groupClause, "GROUP BY",
                       "Leave it out of GROUP BY, and weigh each group: "
                       "GROUP BY id ORDER BY weighted_random(max(w)).");
  refuse_samples_as_join_keys(root);
}

}  // namespace cascade::pg

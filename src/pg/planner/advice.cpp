#include "pg/planner/advice.hpp"

#include "pg/base/expressions.hpp"
#include "pg/planner/facts.hpp"

extern "C" {
#include <catalog/namespace.h>
#include <catalog/pg_am.h>
#include <catalog/pg_class.h>
#include <nodes/makefuncs.h>
#include <optimizer/optimizer.h>
#include <optimizer/paths.h>
#include <rewrite/rewriteManip.h>
#include <tcop/pquery.h>
#include <utils/builtins.h>
#include <utils/lsyscache.h>
#include <utils/ruleutils.h>
}

namespace cascade::pg {
namespace {

// No advice is given below these sizes, because such a scan takes about a millisecond anyway.
constexpr double kPagesOfALargeTable = 64;
constexpr Cost kCostOfALargeScan = 100;

bool can_be_indexed(const RelOptInfo* table, Node* expression) {
  return contain_var_clause(expression) && !contain_mutable_functions(expression) &&
         all_nodes(expression, [=](Node* node) {
           return IsA(node, Var) ? static_cast<Index>(castNode(Var, node)->varno) == table->relid &&
                                       castNode(Var, node)->varattno > 0
                                 : is_function_of_children(node);
         });
}

// The name of the table to give advice about. For a partition, that is the partitioned table that
// the query names, since an index or a constraint is best made there.
const char* name_of(const PlannerInfo* root, const RelOptInfo* rel) {
  Index number = rel->relid;
  while (root->append_rel_array != nullptr && root->append_rel_array[number] != nullptr) {
    const Index parent = root->append_rel_array[number]->parent_relid;
    if (root->simple_rte_array[parent]->relkind != RELKIND_PARTITIONED_TABLE) {
      break;
    }
    number = parent;
  }
  const Oid table = root->simple_rte_array[number]->relid;
  return quote_qualified_identifier(
      RelationIsVisible(table) ? nullptr : get_namespace_name(get_rel_namespace(table)),
      get_rel_name(table));
}

// Deparses an expression, which must pass can_be_indexed().
const char* text_of(const PlannerInfo* root, const RelOptInfo* rel, Node* expression) {
  const Oid table = root->simple_rte_array[rel->relid]->relid;
  expression = copy_of(expression);
  ChangeVarNodes(expression, static_cast<int>(rel->relid), 1, 0);
  return deparse_expression(expression, deparse_context_for(get_rel_name(table), table), false,
                            false);
}

// The keys of the index to suggest: the columns that the conditions fix, and then the term.
List* keys_for(const PlannedHeap& heap, Node* term) {
  List* columns = NIL;
  for (const RestrictInfo* condition : each<RestrictInfo>(heap.rel->baserestrictinfo)) {
    Node* clause = as_node(condition->clause);
    if (IsA(clause, OpExpr) && get_oprrest(castNode(OpExpr, clause)->opno) == F_EQSEL) {
      Node* left = get_leftop(clause);
      Node* right = get_rightop(clause);
      clause = without_relabeling(!contain_var_clause(right)  ? left
                                  : !contain_var_clause(left) ? right
                                                              : clause);
    }
    if (IsA(clause, Var) && can_be_indexed(heap.rel, clause)) {
      columns = list_append_unique(columns, clause);
    }
  }
  return list_append_unique(columns, term);
}

// Whether an index on keys_for() already exists, and leads to just the rows that meet the
// conditions.
bool has_index_for(const PlannedHeap& heap, Node* term) {
  const List* keys = keys_for(heap, term);
  const int count = list_length(keys);
  return any_of<IndexOptInfo>(heap.rel->indexlist, [&](IndexOptInfo* index) {
    bool has_them = index->relam == BTREE_AM_OID && index->nkeycolumns >= count &&
                    (index->indpred == NIL || index->predOK) &&
                    list_length(index->indrestrictinfo) < count;
    for (int column = 0; has_them && column < count; ++column) {
      has_them =
          any_of<Node>(keys, [&](Node* key) { return match_index_to_operand(key, column, index); });
    }
    return has_them;
  });
}

const char* index_for(const PlannedHeap& heap, Node* term) {
  StringInfo text = makeStringInfo();
  for (Node* column : each<Node>(keys_for(heap, term))) {
    appendStringInfo(text, IsA(column, Var) ? "%s%s" : "%s(%s)", text->len > 0 ? ", " : "",
                     text_of(heap.root, heap.rel, column));
  }
  return psprintf("CREATE INDEX ON %s (%s)", name_of(heap.root, heap.rel), text->data);
}

Obstacle lack_of_a_range(const PlannerInfo* root, const RelOptInfo* rel, Node* term,
                         const char* index) {
  const char* text = text_of(root, rel, term);
  if (!IsA(term, Var)) {
    return {psprintf("no range is known for %s", text),
            psprintf("%s would help, or greatest() and least() around that expression.", index)};
  }
  return {psprintf("no range is known for column %s of %s", text, name_of(root, rel)),
          psprintf("%s would help, or a CHECK constraint with a lowest and a highest value for %s.",
                   index, text)};
}

// EXPLAIN plans its own statement in its portal's memory, or with MEMORY in a child of that. The
// functions that it runs plan theirs elsewhere, and perhaps once for each row.
bool is_being_explained(const PlannerInfo* root) {
  return ActivePortal != nullptr && ActivePortal->commandTag == CMDTAG_EXPLAIN &&
         (root->planner_cxt == ActivePortal->portalContext ||
          MemoryContextGetParent(root->planner_cxt) == ActivePortal->portalContext);
}

// Counts the pages of the level's tables. It recurses, because a subquery or a branch of a UNION
// ALL that is planned separately keeps its own count.
double pages_under(const PlannerInfo* level) {
  check_stack_depth();
  double pages = level->total_table_pages;
  for (int i = 1; i < level->simple_rel_array_size; ++i) {
    const RelOptInfo* rel = level->simple_rel_array[i];
    pages += rel != nullptr && rel->subroot != nullptr ? pages_under(rel->subroot) : 0;
  }
  return pages;
}

}  // namespace

bool is_worth_explaining(const PlannerInfo* root, const RelOptInfo* input) {
  return is_being_explained(root) && pages_under(root) >= kPagesOfALargeTable &&
         input->cheapest_total_path != nullptr &&
         input->cheapest_total_path->total_cost >= kCostOfALargeScan;
}

void explain_reading_all(const PlannerInfo* root, const RelOptInfo* input, const char* subject,
                         const Obstacle& obstacle) {
  if (is_worth_explaining(root, input)) {
    ereport(NOTICE,
            errmsg("%s reads every row that qualifies, because %s", subject, obstacle.reason),
            obstacle.hint != nullptr ? errhint("%s", obstacle.hint) : 0);
  }
}

Obstacle lack_of_a_ceiling(PlannerInfo* root, const PlannedHeap& heap, Node* unknown) {
  if (unknown == nullptr) {
    return {"the ranges of its columns allow a weight that is negative or infinite",
            "Put greatest() and least() around the weight, or narrow the CHECK constraints."};
  }
  if (can_be_indexed(heap.rel, unknown)) {
    return lack_of_a_range(heap.root, heap.rel, unknown, index_for(heap, unknown));
  }
  if (IsA(unknown, Var) && castNode(Var, unknown)->varattno > 0) {
    const auto number = static_cast<int>(castNode(Var, unknown)->varno);
    const RelOptInfo* joined = find_base_rel(root, number);
    if (const RangeTblEntry* entry = root->simple_rte_array[number];
        entry->rtekind == RTE_RELATION && !entry->inh) {
      return lack_of_a_range(root, joined, unknown,
                             psprintf("CREATE INDEX ON %s (%s)", name_of(root, joined),
                                      text_of(root, joined, unknown)));
    }
  }
  return {
      "no range is known for a part of the weight",
      "Put greatest() and least() around any subquery, or function of your own, in the weight."};
}

Obstacle too_few_rows(const PlannedHeap& heap, Node* weight) {
  weight = without_relabeling(weight);
  if (has_index_for(heap, weight)) {
    return {"so few rows qualify, for the number wanted, that probes would cost more"};
  }
  return {"probes would find too few rows that meet the conditions, for the number wanted",
          heap.rel->baserestrictinfo != NIL && can_be_indexed(heap.rel, weight)
              ? psprintf("%s may help, with any other conditions in its WHERE.",
                         index_for(heap, weight))
              : nullptr};
}

}  // namespace cascade::pg

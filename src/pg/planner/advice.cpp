#include "pg/planner/advice.hpp"

#include "pg/base/expressions.hpp"
#include "pg/planner/facts.hpp"

extern "C" {
#include <nodes/makefuncs.h>
#include <optimizer/optimizer.h>
#include <rewrite/rewriteManip.h>
#include <tcop/pquery.h>
#include <utils/builtins.h>
#include <utils/lsyscache.h>
#include <utils/ruleutils.h>
}

namespace cascade::pg {
namespace {

// Less than this takes about a millisecond anyway.
constexpr double kPagesOfALargeTable = 64;
constexpr Cost kCostOfALargeScan = 100;

bool can_be_indexed(const RelOptInfo* table, Node* expression) {
  return contain_var_clause(expression) && !contain_mutable_functions(expression) &&
         all_nodes(expression, [=](Node* node) {
           return IsA(node, Var) ? static_cast<Index>(castNode(Var, node)->varno) == table->relid
                                 : is_function_of_children(node);
         });
}

const char* name_of(Oid table) { return quote_identifier(get_rel_name(table)); }

// For an expression that can be indexed.
const char* text_of(Oid table, const RelOptInfo* rel, Node* expression) {
  expression = copy_of(expression);
  ChangeVarNodes(expression, static_cast<int>(rel->relid), 1, 0);
  return deparse_expression(expression, deparse_context_for(get_rel_name(table), table), false,
                            false);
}

// The columns that the conditions fix, and then the term if it is not null.
const char* index_for(const PlannedHeap& heap, Node* term) {
  List* columns = NIL;
  for (const RestrictInfo* condition : each<RestrictInfo>(heap.rel->baserestrictinfo)) {
    Node* clause = as_node(condition->clause);
    if (IsA(clause, OpExpr) && get_oprrest(castNode(OpExpr, clause)->opno) == F_EQSEL &&
        !contain_var_clause(get_rightop(clause))) {
      clause = without_relabeling(get_leftop(clause));
    }
    columns = IsA(clause, Var) ? list_append_unique(columns, clause) : columns;
  }
  StringInfo text = makeStringInfo();
  for (Node* column : each<Node>(term != nullptr ? list_append_unique(columns, term) : columns)) {
    appendStringInfo(text, IsA(column, Var) ? "%s%s" : "%s(%s)", text->len > 0 ? ", " : "",
                     text_of(heap.table(), heap.rel, column));
  }
  return psprintf("CREATE INDEX ON %s (%s)", name_of(heap.table()), text->data);
}

Obstacle lack_of_a_range(Oid table, const RelOptInfo* rel, Node* term, const char* index) {
  const char* text = text_of(table, rel, term);
  if (!IsA(term, Var)) {
    return {psprintf("no range is known for %s", text),
            psprintf("%s would help, or greatest() and least() around that expression.", index)};
  }
  return {psprintf("no range is known for column %s of %s", text, name_of(table)),
          psprintf("%s would help, or a CHECK constraint with a lowest and a highest value for %s.",
                   index, text)};
}

}  // namespace

bool is_worth_explaining(const PlannerInfo* root, const RelOptInfo* input) {
  return ActivePortal != nullptr && ActivePortal->commandTag == CMDTAG_EXPLAIN &&
         root->total_table_pages >= kPagesOfALargeTable && input->cheapest_total_path != nullptr &&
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
    return lack_of_a_range(heap.table(), heap.rel, unknown, index_for(heap, unknown));
  }
  if (IsA(unknown, Var)) {
    const auto number = static_cast<int>(castNode(Var, unknown)->varno);
    const RelOptInfo* joined = find_base_rel(root, number);
    if (const RangeTblEntry* entry = root->simple_rte_array[number];
        entry->rtekind == RTE_RELATION && !entry->inh) {
      return lack_of_a_range(entry->relid, joined, unknown,
                             psprintf("CREATE INDEX ON %s (%s)", name_of(entry->relid),
                                      text_of(entry->relid, joined, unknown)));
    }
  }
  return {
      "no range is known for a part of the weight",
      "Put greatest() and least() around any subquery, or function of your own, in the weight."};
}

Obstacle too_few_rows(const PlannedHeap& heap, Node* weight) {
  weight = without_relabeling(weight);
  return {"probes would find too few rows that meet the conditions, for the number wanted",
          heap.rel->baserestrictinfo != NIL && can_be_indexed(heap.rel, weight)
              ? psprintf("%s may help, with any other conditions in its WHERE.",
                         index_for(heap, weight))
              : nullptr};
}

}  // namespace cascade::pg

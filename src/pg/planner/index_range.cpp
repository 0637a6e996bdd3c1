#include "pg/planner/index_range.hpp"

#include <optional>

extern "C" {
#include <catalog/pg_am.h>
#include <catalog/pg_operator.h>
#include <catalog/pg_opfamily.h>
#include <catalog/pg_proc.h>
#include <nodes/makefuncs.h>
#include <optimizer/clauses.h>
#include <optimizer/optimizer.h>
#include <optimizer/restrictinfo.h>
#include <utils/lsyscache.h>
#include <utils/typcache.h>
}

namespace cascade::pg {
namespace {

using Match = std::optional<IndexCondition>;

Match match_operator(OpExpr* clause, IndexOptInfo* index, int column) {
  if (list_length(clause->args) != 2 || (OidIsValid(index->indexcollations[column]) &&
                                         index->indexcollations[column] != clause->inputcollid)) {
    return {};
  }
  Node* left = get_leftop(clause);
  Node* right = get_rightop(clause);
  const bool is_commuted = !match_index_to_operand(left, column, index);
  if (is_commuted) {
    std::swap(left, right);
  }
  if ((is_commuted && !match_index_to_operand(left, column, index)) || contain_var_clause(right) ||
      contain_subplans(right)) {
    return {};
  }
  const Oid op = is_commuted ? get_commutator(clause->opno) : clause->opno;
  const int strategy = get_op_opfamily_strategy(op, index->opfamily[column]);
  // The operator must be immutable. One that depends on the time zone disagrees with the index's
  // order where the clocks go forward.
  if (strategy == InvalidStrategy || op_volatile(op) != PROVOLATILE_IMMUTABLE) {
    return {};
  }
  return IndexCondition{column, op, right, strategy == BTEqualStrategyNumber};
}

Match match_key(RestrictInfo* condition, IndexOptInfo* index, int column) {
  Node* clause = as_node(condition->clause);
  // Probes compare the key with entries that row security may hide, so the condition must be safe
  // to evaluate before the security conditions.
  if (condition->pseudoconstant || !restriction_is_securely_promotable(condition, index->rel)) {
    return {};
  }
  if (index->opfamily[column] == BOOL_BTREE_FAM_OID) {
    Node* tested = is_notclause(clause) ? as_node(get_notclausearg(clause)) : clause;
    if (match_index_to_operand(tested, column, index)) {
      return IndexCondition{column, BooleanEqualOperator, makeBoolConst(tested == clause, false),
                            true};
    }
  }
  if (IsA(clause, NullTest)) {
    const NullTest* test = castNode(NullTest, clause);
    const bool matches = test->nulltesttype == IS_NULL && !test->argisrow &&
                         match_index_to_operand(as_node(test->arg), column, index);
    return matches ? Match({column, InvalidOid, nullptr, true}) : Match();
  }
  return IsA(clause, OpExpr) ? match_operator(castNode(OpExpr, clause), index, column) : Match();
}

// Adds the conditions on the column after the prefix: just one equality, or else all comparisons.
bool add_conditions(IndexRange& range, List** sources, bool just_an_equality) {
  for (RestrictInfo* condition : each<RestrictInfo>(range.index->rel->baserestrictinfo)) {
    const Match match = match_key(condition, range.index, range.prefix);
    if (match && (just_an_equality ? match->is_equality : OidIsValid(match->comparison))) {
      range.conditions = lappend(range.conditions, shallow_copy_of(&*match));
      *sources = lappend(*sources, condition);
      if (just_an_equality) {
        return true;
      }
    }
  }
  return false;
}

Node* term_in(IndexOptInfo* index, int column, const List* terms) {
  for (Node* term : each<Node>(column < index->nkeycolumns ? terms : NIL)) {
    if (orders_by(index, column, term)) {
      return term;
    }
  }
  return nullptr;
}

}  // namespace

// The operator class must be the type's default, because another may have another order.
bool orders_by(IndexOptInfo* index, int column, Node* term) {
  if (index->relam != BTREE_AM_OID || index->hypothetical ||
      !match_index_to_operand(term, column, index)) {
    return false;
  }
  const Oid type = getBaseType(exprType(term));
  return index->opcintype[column] == type &&
         index->opfamily[column] == lookup_type_cache(type, TYPECACHE_BTREE_OPFAMILY)->btree_opf;
}

IndexRange* range_of(PlannerInfo* root, IndexOptInfo* index, const List* terms, List* filter) {
  RelOptInfo* heap = index->rel;
  if (index->relam != BTREE_AM_OID || index->hypothetical ||
      (index->indpred != NIL && !index->predOK &&
       !(filter != NIL &&
         predicate_implied_by(index->indpred, list_concat_copy(heap->baserestrictinfo, filter),
                              false)))) {
    return nullptr;
  }
  IndexRange range{index, 0, NIL, NIL, 0};
  List* sources = NIL;
  while (range.prefix < index->nkeycolumns && term_in(index, range.prefix, terms) == nullptr &&
         add_conditions(range, &sources, true)) {
    ++range.prefix;
  }
  if (range.prefix < index->nkeycolumns) {
    add_conditions(range, &sources, false);
  }
  while (Node* term = term_in(index, range.prefix + list_length(range.terms), terms)) {
    range.terms = lappend(range.terms, term);
  }
  const Selectivity share =
      clauselist_selectivity(root, sources, static_cast<int>(heap->relid), JOIN_INNER, nullptr);
  range.entries = clamp_row_est(std::min(index->tuples, share * heap->tuples));
  return shallow_copy_of(&range);
}

}  // namespace cascade::pg

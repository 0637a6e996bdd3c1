#include "pg/access/planned_walk.hpp"

#include <tuple>

extern "C" {
#include <catalog/pg_am.h>
#include <catalog/pg_operator.h>
#include <catalog/pg_opfamily.h>
#include <catalog/pg_proc.h>
#include <nodes/makefuncs.h>
#include <optimizer/clauses.h>
#include <optimizer/optimizer.h>
#include <optimizer/paths.h>
#include <optimizer/restrictinfo.h>
#include <utils/lsyscache.h>
#include <utils/typcache.h>
}

namespace cascade::pg {
namespace {

struct ScanKeyMatch {
  Expr* key = nullptr;
  bool is_equality = false;
};

Expr* comparison(Oid op, Node* column, Node* argument, Oid collation) {
  Expr* key = make_opclause(op, BOOLOID, false, reinterpret_cast<Expr*>(column),
                            reinterpret_cast<Expr*>(argument), InvalidOid, collation);
  set_opfuncid(castNode(OpExpr, key));
  return key;
}

ScanKeyMatch match_operator(OpExpr* clause, IndexOptInfo* index, int column) {
  if (list_length(clause->args) != 2 || (OidIsValid(index->indexcollations[column]) &&
                                         index->indexcollations[column] != clause->inputcollid)) {
    return {};
  }
  Node* left = get_leftop(clause);
  Node* right = get_rightop(clause);
  Oid op = clause->opno;
  if (contain_var_clause(right)) {
    std::swap(left, right);
    op = get_commutator(op);
  }
  if (!OidIsValid(op) || contain_var_clause(right) || contain_subplans(right) ||
      !match_index_to_operand(left, column, index)) {
    return {};
  }
  const int strategy = get_op_opfamily_strategy(op, index->opfamily[column]);
  // One that follows the time zone is not in the index's order where the clocks go forward.
  if (strategy == InvalidStrategy || op_volatile(op) != PROVOLATILE_IMMUTABLE) {
    return {};
  }
  return {comparison(op, left, right, clause->inputcollid), strategy == BTEqualStrategyNumber};
}

ScanKeyMatch match_key(RestrictInfo* condition, IndexOptInfo* index, int column) {
  Node* clause = as_node(condition->clause);
  // A key is compared with entries that row security may hide.
  if (condition->pseudoconstant || !restriction_is_securely_promotable(condition, index->rel)) {
    return {};
  }
  if (index->opfamily[column] == BOOL_BTREE_FAM_OID) {
    Node* tested = is_notclause(clause) ? as_node(get_notclausearg(clause)) : clause;
    if (match_index_to_operand(tested, column, index)) {
      Node* wanted = makeBoolConst(tested == clause, false);
      return {comparison(BooleanEqualOperator, tested, wanted, InvalidOid), true};
    }
  }
  if (IsA(clause, NullTest)) {
    const NullTest* test = castNode(NullTest, clause);
    const bool matches = test->nulltesttype == IS_NULL && !test->argisrow &&
                         match_index_to_operand(as_node(test->arg), column, index);
    return {matches ? condition->clause : nullptr, true};
  }
  return IsA(clause, OpExpr) ? match_operator(castNode(OpExpr, clause), index, column)
                             : ScanKeyMatch();
}

// Another operator class may have another order.
bool orders_weights(IndexOptInfo* index, int column, Node* weight) {
  if (column == index->nkeycolumns || !match_index_to_operand(weight, column, index)) {
    return false;
  }
  const Oid type = getBaseType(exprType(weight));
  return index->opcintype[column] == type &&
         index->opfamily[column] == lookup_type_cache(type, TYPECACHE_BTREE_OPFAMILY)->btree_opf;
}

// Adds the keys for the column after the prefix: all of them, or else just one equality.
bool add_keys(PlannedWalk& walk, bool just_an_equality) {
  for (RestrictInfo* condition : each<RestrictInfo>(walk.index->rel->baserestrictinfo)) {
    const ScanKeyMatch match = match_key(condition, walk.index, walk.prefix);
    if (match.key != nullptr && (match.is_equality || !just_an_equality)) {
      walk.keys = lappend(walk.keys, match.key);
      walk.sources = lappend(walk.sources, condition);
      if (just_an_equality) {
        return true;
      }
    }
  }
  return false;
}

// It ends at the weight, which may be null, or at the first column that is not fixed.
PlannedWalk fixed_prefix_of(IndexOptInfo* index, Node* weight) {
  PlannedWalk walk{index, 0, NIL, NIL, 0};
  while (walk.prefix < index->nkeycolumns &&
         !(weight != nullptr && orders_weights(index, walk.prefix, weight)) &&
         add_keys(walk, true)) {
    ++walk.prefix;
  }
  return walk;
}

PlannedWalk* walk_of(PlannerInfo* root, IndexOptInfo* index, Node* weight, List* conditions) {
  if (index->relam != BTREE_AM_OID || index->hypothetical ||
      !predicate_implied_by(index->indpred, conditions, false)) {
    return nullptr;
  }
  PlannedWalk walk = fixed_prefix_of(index, weight);
  if (weight != nullptr && !orders_weights(index, walk.prefix, weight)) {
    return nullptr;
  }
  if (walk.prefix < index->nkeycolumns) {
    add_keys(walk, false);
  }
  if (weight == nullptr && walk.keys == NIL && index->indpred == NIL) {
    return nullptr;
  }
  const Selectivity share = clauselist_selectivity(
      root, walk.sources, static_cast<int>(index->rel->relid), JOIN_INNER, nullptr);
  walk.entries = std::min(index->tuples, share * index->rel->tuples);
  return shallow_copy_of(&walk);
}

}  // namespace

bool PlannedWalk::is_whole() const {
  for (const RestrictInfo* condition : each<RestrictInfo>(index->indrestrictinfo)) {
    if (!condition->pseudoconstant && !list_member_ptr(sources, condition)) {
      return false;
    }
  }
  return true;
}

PlannedWalk* best_walk(PlannerInfo* root, RelOptInfo* heap, Node* weight, List* conditions) {
  const auto rank = [](const PlannedWalk* walk) {
    return std::tuple(walk->entries, -list_length(walk->keys), walk->index->pages);
  };
  PlannedWalk* best = nullptr;
  for (IndexOptInfo* index : each<IndexOptInfo>(heap->indexlist)) {
    PlannedWalk* walk =
        walk_of(root, index, contain_var_clause(weight) ? weight : nullptr, conditions);
    if (walk != nullptr && (best == nullptr || rank(walk) < rank(best))) {
      best = walk;
    }
  }
  return best;
}

bool has_all_columns_fixed(IndexOptInfo* index) {
  return index->relam == BTREE_AM_OID &&
         fixed_prefix_of(index, nullptr).prefix == index->nkeycolumns;
}

}  // namespace cascade::pg

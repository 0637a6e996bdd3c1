#include "pg/planner/facts.hpp"

#include "pg/access/ranges.hpp"
#include "pg/base/catalog.hpp"

extern "C" {
#include <access/table.h>
#include <catalog/pg_constraint.h>
#include <nodes/makefuncs.h>
#include <optimizer/optimizer.h>
#include <rewrite/rewriteManip.h>
#include <utils/lsyscache.h>
#include <utils/rel.h>
#include <utils/typcache.h>
}

namespace cascade::pg {
namespace {

// Whether SQL compares values of these two types exactly, without rounding either.
bool are_comparable(NumberType first, NumberType second) {
  const auto is_float = [](NumberType type) {
    return type == NumberType::kFloat4 || type == NumberType::kFloat8;
  };
  return is_ordered(first) && (first == second || (is_integer(first) && is_integer(second)) ||
                               (is_float(first) && is_float(second)));
}

Fact* fact_of(Node* condition) {
  if (!IsA(condition, OpExpr) || list_length(castNode(OpExpr, condition)->args) != 2) {
    return nullptr;
  }
  Node* left = without_relabeling(get_leftop(condition));
  Node* right = get_rightop(condition);
  if (contain_var_clause(left) == contain_var_clause(right) ||
      !are_comparable(number_type_of(exprType(left)), number_type_of(exprType(right)))) {
    return nullptr;
  }
  const Oid family =
      lookup_type_cache(getBaseType(exprType(left)), TYPECACHE_BTREE_OPFAMILY)->btree_opf;
  const Oid op = castNode(OpExpr, condition)->opno;
  const int strategy = op < FirstGenbkiObjectId ? get_op_opfamily_strategy(op, family) : 0;
  const Fact fact =
      contain_var_clause(left)
          ? Fact{left, strategy, right, InvalidOid}
          : Fact{without_relabeling(right), BTMaxStrategyNumber + 1 - strategy, left, InvalidOid};
  return strategy != InvalidStrategy ? shallow_copy_of(&fact) : nullptr;
}

// Whether the expression calls a user's function, which may have been replaced since the rows were
// stored.
bool may_be_redefined(Node* expression) {
  const auto is_a_users = [](Oid function, void* /*context*/) {
    return function >= FirstGenbkiObjectId && !is_c_function(function, "exp_weight");
  };
  return any_node(expression,
                  [&](Node* node) { return check_functions_in_node(node, is_a_users, nullptr); });
}

}  // namespace

Node* without_relabeling(Node* node) {
  while (IsA(node, RelabelType)) {
    node = as_node(castNode(RelabelType, node)->arg);
  }
  return node;
}

bool is_same_term(Node* first, Node* second) {
  if (IsA(first, Var) && IsA(second, Var)) {
    return castNode(Var, first)->varno == castNode(Var, second)->varno &&
           castNode(Var, first)->varattno == castNode(Var, second)->varattno;
  }
  // equal() ignores a placeholder's expression, so terms with placeholders never count as the same.
  return equal(first, second) &&
         !any_node(first, [](Node* node) { return IsA(node, PlaceHolderVar); });
}

List* facts_if_true(Node* condition) {
  List* facts = NIL;
  if (condition == nullptr) {
    return NIL;
  }
  if (IsA(condition, List) || is_andclause(condition)) {
    const List* parts =
        IsA(condition, List) ? castNode(List, condition) : castNode(BoolExpr, condition)->args;
    for (Node* part : each<Node>(parts)) {
      facts = list_concat(facts, facts_if_true(part));
    }
    return facts;
  }
  Fact* fact = fact_of(condition);
  return fact != nullptr ? list_make1(fact) : NIL;
}

List* facts_unless_true(Node* condition) {
  constexpr int kOpposites[] = {0, BTGreaterEqualStrategyNumber, BTGreaterStrategyNumber,
                                0, BTLessStrategyNumber,         BTLessEqualStrategyNumber};
  Fact* fact = fact_of(condition);
  if (fact == nullptr || fact->strategy == BTEqualStrategyNumber) {
    return NIL;
  }
  fact->strategy = kOpposites[fact->strategy];
  return list_make1(fact);
}

List* facts_of_conditions(const RelOptInfo* table) {
  List* facts = NIL;
  for (const RestrictInfo* condition : each<RestrictInfo>(table->baserestrictinfo)) {
    facts = list_concat(facts, facts_if_true(as_node(condition->clause)));
  }
  return facts;
}

// A CHECK constraint is never false, so no part of an AND in it is either. A NOT ENFORCED
// constraint is never marked valid, so ccvalid excludes it too.
List* facts_of_constraints(Oid table_id, const Var* column) {
  Relation table = table_open(table_id, NoLock);
  const TupleConstr* all = RelationGetDescr(table)->constr;
  List* facts = NIL;
  for (int i = 0; all != nullptr && i < all->num_check; ++i) {
    if (!all->check[i].ccvalid) {
      continue;
    }
    auto* check = static_cast<Node*>(stringToNode(all->check[i].ccbin));
    ChangeVarNodes(check, 1, static_cast<int>(column->varno), 0);
    Oid constraint = InvalidOid;
    for (Fact* fact : each<Fact>(facts_if_true(check))) {
      if (!is_same_term(fact->term, as_node(column)) || contain_mutable_functions(fact->limit) ||
          may_be_redefined(fact->limit) ||
          !IsA(fact->limit = eval_const_expressions(nullptr, fact->limit), Const)) {
        continue;
      }
      if (!OidIsValid(constraint)) {
        constraint = get_relation_constraint_oid(table_id, all->check[i].ccname, false);
      }
      fact->constraint = constraint;
      facts = lappend(facts, fact);
    }
  }
  table_close(table, NoLock);
  return facts;
}

}  // namespace cascade::pg

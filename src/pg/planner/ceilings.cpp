#include "pg/planner/ceilings.hpp"

#include "pg/base/boundary.hpp"
#include "pg/base/expressions.hpp"
#include "pg/planner/facts.hpp"
#include "pg/planner/plain_heaps.hpp"

extern "C" {
#include <datatype/timestamp.h>
#include <optimizer/clauses.h>
#include <optimizer/optimizer.h>
#include <utils/lsyscache.h>
}

namespace cascade::pg {
namespace {

// A joined table is read whole to find a column's range, if it is tiny or has at most this share of
// the pages of the table that is drawn from.
constexpr double kShareOfASmallTable = 0.02;
constexpr double kPagesOfATinyTable = 32;

bool is_of_heap(const HeapWeight& weight, Node* expression) {
  return contain_var_clause(expression) && all_nodes(expression, [&](Node* node) {
           return IsA(node, Var)
                      ? static_cast<Index>(castNode(Var, node)->varno) == weight.heap.rel->relid
                      : !IsA(node, PlaceHolderVar);
         });
}

void add_terms(const HeapWeight& weight, Node* node, List** terms) {
  check_stack_depth();
  node = without_relabeling(node);
  if (is_ordered(number_type_of(exprType(node))) && is_of_heap(weight, node)) {
    *terms = list_append_unique(*terms, node);
  }
  const List* parts = NIL;
  if (const std::optional<KnownCall> call = KnownCall::of(node)) {
    parts = call->operands();
  } else if (IsA(node, CaseExpr)) {
    List* results = list_make1(castNode(CaseExpr, node)->defresult);
    for (const CaseWhen* branch : each<CaseWhen>(castNode(CaseExpr, node)->args)) {
      results = lappend(results, branch->result);
    }
    parts = results;
  } else {
    parts = IsA(node, MinMaxExpr)       ? castNode(MinMaxExpr, node)->args
            : IsA(node, CoalesceExpr)   ? castNode(CoalesceExpr, node)->args
            : IsA(node, NullIfExpr)     ? castNode(NullIfExpr, node)->args
            : IsA(node, CoerceToDomain) ? list_make1(castNode(CoerceToDomain, node)->arg)
            : IsA(node, PlaceHolderVar) ? list_make1(castNode(PlaceHolderVar, node)->phexpr)
                                        : NIL;
  }
  for (Node* part : each<Node>(parts)) {
    add_terms(weight, part, terms);
  }
}

// Whether an InitPlan sets the parameter. Reading it may then run that subquery, which could fail.
bool is_from_a_subquery(const PlannerInfo* level, const Param* param) {
  for (; level != nullptr && param->paramkind == PARAM_EXEC; level = level->parent_root) {
    if (any_of<SubPlan>(level->init_plans, [=](const SubPlan* plan) {
          return list_member_int(plan->setParam, param->paramid);
        })) {
      return true;
    }
  }
  return false;
}

// Durations with months do not compare as their epochs do: a year has 360 days in a comparison, but
// 365.25 in an epoch.
bool may_have_months(Node* value) {
  if (number_type_of(exprType(value)) != NumberType::kDuration) {
    return false;
  }
  if (IsA(value, Const)) {
    const Const* constant = castNode(Const, value);
    return !constant->constisnull &&
           reinterpret_cast<::Interval*>(DatumGetPointer(constant->constvalue))->month != 0;
  }
  return IsA(value, MinMaxExpr) ? any_of<Node>(castNode(MinMaxExpr, value)->args, may_have_months)
                                : !KnownCall::of(value);
}

Operation operation_of(const MinMaxExpr* call) {
  if (any_of<Node>(call->args, may_have_months)) {
    return Operation::kEither;
  }
  return call->op == IS_LEAST ? Operation::kLeast : Operation::kGreatest;
}

class FormulaBuilder {
 public:
  FormulaBuilder(const HeapWeight& weight, const IndexRange& range)
      : weight_(weight),
        range_(range),
        of_rows_(list_concat(facts_of_conditions(weight.heap.rel),
                             facts_if_true(as_node(weight.filter)))) {}

  WeightFormula build() {
    const int last = add(weight_.weight, {NIL, weight_.is_common});
    if (last != std::ssize(steps_.all()) - 1) {
      steps_.apply(Operation::kEither, last, last);
    }
    return {steps_.all(), inputs_.view(), sources_, unknown_};
  }

 private:
  struct Scope {
    List* facts;          // what the enclosing branches of CASE imply
    bool is_sure_to_run;  // The expression is computed for every row that has a weight.
  };

  struct KnownColumn {
    Node* column;
    int step;
  };

  int add(Node* node, Scope scope) {
    check_stack_depth();
    CHECK_FOR_INTERRUPTS();
    node = without_relabeling(node);
    const NumberType type = number_type_of(exprType(node));
    if (type == NumberType::kNone) {
      return add_unknown(node);
    }
    if (!contain_var_clause(node)) {
      return add_value(node, type, scope);
    }
    const int key = position_among_keys(node);
    int step = key == 0 ? add_key(node, type, key) : add_by_kind(node, type, scope);
    if (key > 0) {
      step = steps_.apply(Operation::kBoth, step, add_key(node, type, key));
    }
    // The facts about rows narrow only this heap's expressions. An outer join may change another
    // table's expression after its conditions have seen it.
    step = is_of_heap(weight_, node) ? narrowed(step, node, of_rows_) : step;
    return narrowed(step, node, scope.facts);
  }

  int position_among_keys(Node* node) const {
    for (int i = 0; i < list_length(range_.terms); ++i) {
      if (is_same_term(node, static_cast<Node*>(list_nth(range_.terms, i)))) {
        return i;
      }
    }
    return -1;
  }

  int add_input(Node* source, InputPlan input, const Interval& value = Interval::everything()) {
    input.step = steps_.constant(value);
    inputs_.add(input);
    sources_ = lappend(sources_, source);
    return input.step;
  }

  int add_key(Node* term, NumberType type, int position) {
    return add_input(term,
                     {Source::kKey, type, 0, range_.prefix + position, InvalidOid, InvalidOid});
  }

  int add_unknown(Node* node) {
    unknown_ = unknown_ != nullptr ? unknown_ : node;
    return steps_.constant(Interval::everything());
  }

  static Interval interval_of_constant(const Const* constant) {
    const NumberType type = number_type_of(constant->consttype);
    return boundary([&] {
      return interval_of({constant->constvalue, constant->constisnull}, type);
    });
  }

  bool cannot_fail(Node* value) const {
    if (IsA(value, Param)) {
      return !is_from_a_subquery(weight_.heap.root, castNode(Param, value));
    }
    const Oid function = IsA(value, FuncExpr) ? castNode(FuncExpr, value)->funcid : InvalidOid;
    return IsA(value, SQLValueFunction) || function == F_NOW ||
           function == F_TRANSACTION_TIMESTAMP || function == F_STATEMENT_TIMESTAMP;
  }

  // Adds the steps for an expression that names no column.
  int add_value(Node* node, NumberType type, Scope scope) {
    if (IsA(node, Const)) {
      return steps_.constant(interval_of_constant(castNode(Const, node)));
    }
    InputPlan input{Source::kValue, type, 0, list_length(sources_), InvalidOid, InvalidOid};
    if (cannot_fail(node)) {
      return add_input(node, input);
    }
    const auto is_plain = [this](Node* part) {
      return IsA(part, List) || IsA(part, Const) || cannot_fail(part) || KnownCall::of(part);
    };
    if (!scope.is_sure_to_run || contain_subplans(node) || all_nodes(node, is_plain)) {
      return add_by_kind(node, type, scope);
    }
    input.source = Source::kLateValue;
    return add_input(node, input);
  }

  int add_by_kind(Node* node, NumberType type, Scope scope) {
    switch (nodeTag(node)) {
      case T_Var:
        return add_column(castNode(Var, node), type);
      case T_CoerceToDomain:
        return add(as_node(castNode(CoerceToDomain, node)->arg), scope);
      case T_PlaceHolderVar:
        return or_null(add(as_node(castNode(PlaceHolderVar, node)->phexpr), {NIL, false}));
      case T_CaseExpr:
        return add_case(castNode(CaseExpr, node), scope);
      case T_CoalesceExpr:
        return fold(Operation::kCoalesce, castNode(CoalesceExpr, node)->args, scope, false);
      case T_MinMaxExpr:
        return fold(operation_of(castNode(MinMaxExpr, node)), castNode(MinMaxExpr, node)->args,
                    scope, true);
      case T_NullIfExpr:
        return add_nullif(castNode(NullIfExpr, node), type, scope);
      default:
        return add_call(node, scope);
    }
  }

  int or_null(int step) {
    return steps_.apply(Operation::kEither, step, steps_.constant(Interval::null()));
  }

  int add_call(Node* node, Scope scope) {
    if (IsA(node, FuncExpr) && castNode(FuncExpr, node)->funcid == F_INT4_BOOL) {
      return steps_.constant({Real(), Real::of(1), true});
    }
    const std::optional<KnownCall> call = KnownCall::of(node);
    if (!call) {
      return add_unknown(node);
    }
    PlainList<int> operands;
    for (Node* operand : each<Node>(call->operands())) {
      operands.add(add(operand, scope));
    }
    return call->add_to(steps_, operands.view());
  }

  int fold(Operation operation, const List* operands, Scope scope, bool runs_all) {
    int result = -1;
    for (Node* operand : each<Node>(operands)) {
      const int step = add(operand, scope);
      result = result < 0 ? step : steps_.apply(operation, result, step);
      scope.is_sure_to_run = scope.is_sure_to_run && runs_all;
    }
    return result;
  }

  int add_case(const CaseExpr* choice, Scope scope) {
    List* facts = scope.facts;
    int result = steps_.constant(Interval());
    for (const CaseWhen* branch : each<CaseWhen>(choice->args)) {
      Node* condition = as_node(branch->expr);
      const Scope within{list_concat_copy(facts, facts_if_true(condition)), false};
      result = steps_.apply(Operation::kEither, result, add(as_node(branch->result), within));
      facts = list_concat_copy(facts, facts_unless_true(condition));
    }
    return steps_.apply(Operation::kEither, result,
                        add(as_node(choice->defresult), {facts, false}));
  }

  int add_nullif(const NullIfExpr* call, NumberType type, Scope scope) {
    const int value = add(static_cast<Node*>(linitial(call->args)), scope);
    auto* unwanted = static_cast<Node*>(lsecond(call->args));
    const bool is_of_integers = is_integer(type) && call->opno < FirstGenbkiObjectId &&
                                is_integer(number_type_of(exprType(unwanted)));
    return is_of_integers && IsA(unwanted, Const)
               ? steps_.apply(Operation::kWithoutInteger, value, add(unwanted, scope))
               : or_null(value);
  }

  // Narrows a step by the facts about its term. A limit with no known range narrows nothing, so
  // unknown_ is restored and does not blame it.
  int narrowed(int step, Node* term, const List* facts) {
    Node* const unknown = unknown_;
    for (const Fact* fact : each<Fact>(facts)) {
      if (!is_same_term(term, fact->term)) {
        continue;
      }
      const NumberType type = number_type_of(exprType(term));
      int limit = OidIsValid(fact->constraint)
                      ? add_input(fact->limit,
                                  {Source::kConstraint, type, 0, 0, InvalidOid, fact->constraint},
                                  interval_of_constant(castNode(Const, fact->limit)))
                      : add(fact->limit, {NIL, false});
      const int strategy = fact->strategy;
      if (is_integer(type) &&
          (strategy == BTLessStrategyNumber || strategy == BTGreaterStrategyNumber)) {
        limit = steps_.apply(Operation::kAdd, limit,
                             steps_.constant(strategy == BTLessStrategyNumber ? -1 : 1));
      }
      step =
          strategy <= BTEqualStrategyNumber ? steps_.apply(Operation::kAtMost, step, limit) : step;
      step =
          strategy >= BTEqualStrategyNumber ? steps_.apply(Operation::kAtLeast, step, limit) : step;
    }
    unknown_ = unknown;
    return step;
  }

  int add_column(Var* column, NumberType type) {
    for (const KnownColumn& known : columns_.view()) {
      if (is_same_term(known.column, as_node(column))) {
        return known.step;
      }
    }
    const int step = add_range_of(column, type);
    columns_.add({as_node(column), step});
    return step;
  }

  // Adds the range of a column. The range always includes NULL, which an outer join may produce.
  int add_range_of(Var* column, NumberType type) {
    Node* term = as_node(column);
    const bool is_own = is_of_heap(weight_, term);
    PlannerInfo* level = is_own ? weight_.heap.root : weight_.level;
    RelOptInfo* table =
        is_own ? weight_.heap.rel : find_base_rel(level, static_cast<int>(column->varno));
    const RangeTblEntry* entry = level->simple_rte_array[table->relid];
    // A table with children is not used, because they may differ from it in constraints and
    // indexes.
    const bool is_one_heap = entry->rtekind == RTE_RELATION && !entry->inh &&
                             column->varattno > 0 &&
                             (is_own || plain_heaps_of(level, table) != NIL);
    if (!is_ordered(type)) {
      return add_unknown(term);
    }
    List* facts = is_own ? NIL : facts_of_conditions(table);
    facts = is_one_heap ? list_concat(facts, facts_of_constraints(entry->relid, column)) : facts;
    int step = -1;
    if (is_closed(term, facts)) {
      step = steps_.constant(Interval::everything());
    } else if (is_one_heap) {
      step = add_whole_range(column, type, table, entry->relid);
    }
    return narrowed(step >= 0 ? step : add_unknown(term), term, facts);
  }

  static bool is_closed(Node* term, const List* facts) {
    const auto is_bounded = [&](auto has_direction) {
      return any_of<Fact>(facts, [&](const Fact* fact) {
        return has_direction(fact->strategy, BTEqualStrategyNumber) && IsA(fact->limit, Const) &&
               is_same_term(term, fact->term);
      });
    };
    return is_bounded(std::less_equal()) && is_bounded(std::greater_equal());
  }

  // Adds the column's range from the ends of an index, or from reading a small table. Returns -1 if
  // neither is possible.
  int add_whole_range(Var* column, NumberType type, RelOptInfo* table, Oid table_id) {
    // The Var is made afresh, since one that is marked by an outer join would not match an index.
    Node* bare =
        as_node(makeVar(column->varno, column->varattno, column->vartype, -1, InvalidOid, 0));
    for (IndexOptInfo* index : each<IndexOptInfo>(table->indexlist)) {
      if (index->indpred == NIL && orders_by(index, 0, bare)) {
        return add_input(bare, {Source::kEnds, type, 0, 0, table_id, index->indexoid});
      }
    }
    // The expression of a stored generated column gives no range. A change of the column's type
    // keeps the values that the old type had rounded, and leaves no trace of that.
    const bool is_small =
        table != weight_.heap.rel &&
        table->pages <= std::max(kPagesOfATinyTable, kShareOfASmallTable * weight_.pages);
    return is_small ? add_input(bare, {Source::kWholeTable, type, 0, column->varattno, table_id,
                                       InvalidOid})
                    : -1;
  }

  const HeapWeight& weight_;
  const IndexRange& range_;
  List* of_rows_;  // facts about every row that is wanted
  Steps steps_;
  PlainList<InputPlan> inputs_;
  List* sources_ = NIL;
  PlainList<KnownColumn> columns_;
  Node* unknown_ = nullptr;
};

}  // namespace

List* terms_of(const HeapWeight& weight) {
  List* terms = NIL;
  add_terms(weight, weight.weight, &terms);
  return terms;
}

WeightFormula formula_of(const HeapWeight& weight, const IndexRange& range) {
  return FormulaBuilder(weight, range).build();
}

}  // namespace cascade::pg

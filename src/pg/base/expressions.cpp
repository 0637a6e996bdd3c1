#include "pg/base/expressions.hpp"

extern "C" {
#include <utils/lsyscache.h>
}

namespace cascade::pg {
namespace {

constexpr NodeTag kPlainNodes[] = {
    T_List,           T_Const,       T_FuncExpr,          T_NamedArgExpr,    T_OpExpr,
    T_DistinctExpr,   T_NullIfExpr,  T_ScalarArrayOpExpr, T_BoolExpr,        T_NullTest,
    T_BooleanTest,    T_CaseExpr,    T_CaseWhen,          T_CaseTestExpr,    T_CoalesceExpr,
    T_MinMaxExpr,     T_ArrayExpr,   T_SubscriptingRef,   T_RowExpr,         T_RowCompareExpr,
    T_FieldSelect,    T_RelabelType, T_CoerceViaIO,       T_ArrayCoerceExpr, T_ConvertRowtypeExpr,
    T_CoerceToDomain, T_CollateExpr, T_SQLValueFunction,  T_XmlExpr};

bool is_volatile(Oid function, void* /*context*/) {
  return func_volatile(function) == PROVOLATILE_VOLATILE;
}

}  // namespace

bool is_function_of_children(Node* node) {
  return (std::count(std::begin(kPlainNodes), std::end(kPlainNodes), nodeTag(node)) > 0 ||
          is_json_node(node)) &&
         !check_functions_in_node(node, is_volatile, nullptr);
}

bool has_anonymous_record(Node* expression) {
  return any_node(expression, [](Node* node) {
    return IsA(node, Var) && castNode(Var, node)->vartype == RECORDOID &&
           castNode(Var, node)->varattno > 0;
  });
}

// While it estimates, the planner evaluates only the parts that name no column.
bool is_safe_to_estimate(Node* expression) {
  const auto is_column = [](Node* node) { return IsA(node, Var); };
  return all_nodes(expression, [&](Node* node) {
    return IsA(node, Const) || IsA(node, Param) || IsA(node, List) || any_node(node, is_column);
  });
}

}  // namespace cascade::pg

// The expressions whose meaning we know. A shortcut in the planner takes no others. These can
// ereport.
#pragma once

#include "pg/base/nodes.hpp"

namespace cascade::pg {

// Whether, throughout a statement, this one node's value follows from those of its children. That
// leaves out columns, parameters and subqueries, which the caller has to judge.
bool is_function_of_children(Node* node);

// Whether the planner can estimate the expression without running any part of it. That part could
// fail, where the query itself would never have reached it.
bool is_safe_to_estimate(Node* expression);

template <class Test>
bool all_nodes(Node* expression, Test test) {
  return !any_node(expression, [&](Node* node) { return !test(node); });
}

// Whether the expression names a subquery's column of type record. EXPLAIN can name the fields of
// such a column only at that subquery's own scan.
bool has_anonymous_record(Node* expression);

}  // namespace cascade::pg

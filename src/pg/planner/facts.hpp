// Comparisons that are known to hold, unless one side is NULL. These can ereport.
#pragma once

#include "pg/base/nodes.hpp"

namespace cascade::pg {

struct Fact {
  Node* term;
  int strategy;  // the B-tree strategy that compares the term with the limit
  Node* limit;   // names no column, and is in the term's units
  Oid constraint;
};

// These return the list of Facts that follow if the condition is true, or if it is not true.
List* facts_if_true(Node* condition);
List* facts_unless_true(Node* condition);

// Returns the Facts that follow from the query's conditions on a table.
List* facts_of_conditions(const RelOptInfo* table);

// Returns the Facts about one column that follow from its table's CHECK constraints. The table must
// have no children.
List* facts_of_constraints(Oid table, const Var* column);

Node* without_relabeling(Node* node);

// Like equal(), but two Vars of one column are the same whichever outer joins can null them.
bool is_same_term(Node* first, Node* second);

}  // namespace cascade::pg

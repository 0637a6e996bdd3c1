// Comparisons that are known to hold, unless one side is NULL. These can ereport.
#pragma once

#include "pg/base/nodes.hpp"

namespace cascade::pg {

struct Fact {
  Node* term;
  int strategy;  // a B-tree's, of the term against the limit
  Node* limit;   // it names no column, and is counted in the term's units
  Oid constraint;
};

// Each returns a list of Facts. They follow from a condition's being true, or its not being true.
List* facts_if_true(Node* condition);
List* facts_unless_true(Node* condition);

// From a table's conditions.
List* facts_of_conditions(const RelOptInfo* table);

// From the CHECK constraints of a table that has no children, about one of its columns.
List* facts_of_constraints(Oid table, const Var* column);

Node* without_relabeling(Node* node);

// Columns are the same whichever outer joins lie between.
bool is_same_term(Node* first, Node* second);

}  // namespace cascade::pg

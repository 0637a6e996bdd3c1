// PostgreSQL copies an expression when it pulls up a subquery, pushes down a filter, or expands
// BETWEEN or (row).*, and then plans each copy's subqueries apart. These know such copies by their
// place in the statement's text, and share a draw only if they are proved to mean the same.
#pragma once

#include "pg/base/nodes.hpp"

namespace cascade::pg {

// Makes the copies of a call in this query level one call again. Aggregation has yet to be planned.
void rejoin_copied_calls(PlannerInfo* root);

// A level that has been planned and is a copy of this one, so that either's rows serve for both.
// Null if there is none.
PlannerInfo* earlier_copy_of(PlannerInfo* root);

}  // namespace cascade::pg

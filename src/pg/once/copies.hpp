// The parser copies a subquery when it expands (SELECT ...).* or BETWEEN, and the planner plans
// each copy apart. Copies that draw at random share one store of rows. If they refer to an outer
// row they cannot, and the query is refused.
#pragma once

#include "pg/base/nodes.hpp"

namespace cascade::pg {

// Whether the level is a subquery in an expression, and the parser has copied some sampling
// subquery of its parent.
bool may_be_a_copy(PlannerInfo* root);

// Given a level that may_be_a_copy(), returns a copy of it that has been planned already, or null.
PlannerInfo* earlier_copy_of(PlannerInfo* root);

}  // namespace cascade::pg

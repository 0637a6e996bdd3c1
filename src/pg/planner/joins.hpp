// Nested loops above a shuffle. They keep its order, and a shuffle less some rows is a shuffle of
// the rest. But copies of a row would come out together, so each join must be proved to repeat
// none.
#pragma once

#include "pg/base/nodes.hpp"

namespace cascade::pg {

// Whether join_in_order() may be tried with this base relation as its lead.
bool may_lead_joins(const PlannerInfo* root, const RelOptInfo* table);

// A path for all of `whole`, whose outermost input is `lead`, or null. `lead` is the only path of a
// copy of a base relation, and the joins are chosen and costed for as many rows as that says.
Path* join_in_order(PlannerInfo* root, Path* lead, const RelOptInfo* whole);

// Whether a nested loop gets the same rows from its inner side, however often it reads it.
bool are_joins_repeatable(PlannerInfo* root);

// Those of the joins, and of each table.
List* all_conditions_of(PlannerInfo* root);

}  // namespace cascade::pg

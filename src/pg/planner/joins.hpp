// Nested loops above the table that is drawn from. Each is proved to repeat none of that table's
// rows, so a row of the table is at most one row of the query. These can ereport.
#pragma once

#include "pg/base/nodes.hpp"

namespace cascade::pg {

// Whether join_in_order() may be tried with this base relation as the outermost input.
bool may_lead_joins(const PlannerInfo* root, const RelOptInfo* table);

// Returns a new path for all of `whole` whose outermost input is `lead`, or null. The parent of
// `lead` must be a copy of a base relation, and the joins are chosen and costed for that copy's
// number of rows.
Path* join_in_order(PlannerInfo* root, Path* lead, const RelOptInfo* whole);

}  // namespace cascade::pg

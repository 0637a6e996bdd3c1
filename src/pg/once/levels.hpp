// Where a query level stands in its statement, asked while that level is being planned.
#pragma once

#include "pg/base/nodes.hpp"

namespace cascade::pg {

// Whether the level is a subquery in FROM, and not one in an expression, a CTE or the statement
// itself.
bool is_in_from(const PlannerInfo* root);

bool is_a_cte(const PlannerInfo* root);

// Whether the level has several relations. That is known by the time it plans the subqueries in its
// FROM.
bool joins(const PlannerInfo* level);

// Whether the level, or a subquery in it, refers to a row of a level above.
bool is_correlated(const PlannerInfo* level);

// Whether the parameter stands for a column of a row above the level.
bool is_column_above(const PlannerInfo* level, const Param* param);

// Whether the expression has no column, of the level's rows or of a row above it.
bool may_be_constant(const PlannerInfo* root, Node* expression);

// Whether the planner may aggregate each partition separately.
bool may_be_partitionwise(const PlannerInfo* root);

// Whether a join above could run the level in a loop. The search stops at a level that samples,
// because that one is drawn only once itself.
bool is_under_a_join(PlannerInfo* root);

// Returns false only if no plan can ask for the level's rows twice.
bool may_run_again(PlannerInfo* root);

// Whether the level is in the FROM of a correlated subquery or of a recursive term, at any depth.
// Those are meant to run many times.
bool is_in_a_repeated_query(PlannerInfo* root);

// Like is_correlated(), but for a subquery that has yet to be planned.
bool refers_to_outer_row(Query* subquery);

// Whether a level above has inlined a CTE that samples. The planner would not have, had it known
// that the CTE is volatile.
bool is_under_an_inlined_cte(const PlannerInfo* root);

// Whether the level is being planned a second time, for PostgreSQL's index shortcut for min() or
// max().
bool is_in_min_max_trial(const PlannerInfo* root);

}  // namespace cascade::pg

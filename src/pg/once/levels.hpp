// Where a query level stands in its statement, asked while that level is being planned.
#pragma once

#include "pg/base/nodes.hpp"

namespace cascade::pg {

// As opposed to a subquery in an expression, a CTE, or the statement itself.
bool is_in_from(const PlannerInfo* root);

bool is_a_cte(const PlannerInfo* root);

// Whether it has several relations. That is known by the time it plans the subqueries in its FROM.
bool joins(const PlannerInfo* level);

// Whether it, or a subquery in it, refers to a row of a level above it.
bool is_correlated(const PlannerInfo* level);

// Whether the parameter stands for a column of a row above the level.
bool is_column_above(const PlannerInfo* level, const Param* param);

// Whether the expression has no column, of the level's rows or of a row above it.
bool may_be_constant(const PlannerInfo* root, Node* expression);

// Whether each partition may get an aggregate of its own.
bool may_be_partitionwise(const PlannerInfo* root);

// Whether a join could loop over it. A level above that samples shields it.
bool is_under_a_join(PlannerInfo* root);

// False only if no plan can ask for its rows twice.
bool may_run_again(PlannerInfo* root);

// Whether it is in the FROM of a correlated subquery or of a recursive term, at any depth. Those
// are meant to run many times.
bool is_in_a_repeated_query(PlannerInfo* root);

// For a subquery that has yet to be planned.
bool refers_to_outer_row(Query* subquery);

// Whether a level above has inlined a CTE that samples. It would not, if it knew that it does.
bool is_under_an_inlined_cte(const PlannerInfo* root);

// Whether it is being planned once more, as part of a shortcut for min() or max().
bool is_in_min_max_trial(const PlannerInfo* root);

}  // namespace cascade::pg

// Finding the calls that draw at random in a query level.
#pragma once

#include "pg/base/nodes.hpp"

namespace cascade::pg {

// Aggrefs and WindowFuncs, in the order of the target list and then of HAVING.
List* drawing_aggregates(PlannerInfo* root);
List* drawing_windows(PlannerInfo* root);

// Any aggregates that have an ORDER BY of their own.
List* ordered_aggregates(PlannerInfo* root);

// The calls of weighted_random() in the keys by which the level sorts, for any purpose.
List* sorting_calls(PlannerInfo* root);
bool is_weighted_random(Node* node);

// By such calls, or by a column of ranks, which a subquery may have drawn.
bool sorts_by_ranks(PlannerInfo* root);

// Null if the level itself draws nothing.
Node* first_drawing_call(PlannerInfo* root);

Oid function_of(Node* call);

// The seed of an aggregate or window call, or null.
Node* seed_of(Node* call);

}  // namespace cascade::pg

// Finding the calls that draw at random in a query level.
#pragma once

#include "pg/base/nodes.hpp"

namespace cascade::pg {

// These return the level's Aggrefs or WindowFuncs, in the order of the target list and then of
// HAVING. The drawing_ ones return only the samplers.
List* aggregates_of(PlannerInfo* root);
List* drawing_aggregates(PlannerInfo* root);
List* drawing_windows(PlannerInfo* root);

bool is_weighted_random(Node* node);

// Whether the level calls weighted_random() for a column, a sort key or an item of its FROM.
bool draws_ranks(PlannerInfo* root);

// Whether the level calls a sampling aggregate, a sampling window or weighted_random(). Its
// subqueries do not count.
bool draws_at_random(PlannerInfo* root);

// Whether an expression or a query that has yet to be planned draws at random. Its subqueries
// count.
bool has_drawing_call(Node* tree);

// The expressions that an item of FROM computes again each time that it is scanned, or null.
Node* run_on_each_scan(const RangeTblEntry* entry);

Oid function_of(Node* call);

// The seed of an aggregate or window call, or null.
Node* seed_of(Node* call);

}  // namespace cascade::pg

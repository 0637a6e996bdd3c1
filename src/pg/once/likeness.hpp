// Whether two trees that have been planned came from the same text. equal() cannot say: each copy
// of a subquery has subplans, parameters and placeholders with numbers of its own.
#pragma once

#include "pg/base/nodes.hpp"

namespace cascade::pg {

// Compares two aggregate or window calls of one level.
bool are_the_same_call(PlannerInfo* root, Node* first, Node* second);

// Compares two uncorrelated subqueries of one level. Their calls must also have the same locations
// in the statement's text, if there is any text.
bool are_the_same_subquery(PlannerInfo* first, PlannerInfo* second);

}  // namespace cascade::pg

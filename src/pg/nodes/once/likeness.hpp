// Whether two trees are proved to read the same rows with the same arguments. equal() alone does
// not prove that: it knows a CTE by its name, and an outer column by its place.
#pragma once

#include "pg/base/nodes.hpp"

namespace cascade::pg {

bool are_the_same_call(PlannerInfo* root, const Aggref* first, const Aggref* second);
bool are_the_same_level(PlannerInfo* first, PlannerInfo* second);

}  // namespace cascade::pg

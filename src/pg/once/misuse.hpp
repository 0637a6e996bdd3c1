// Queries that would run, but would give a wrong answer with no sign of it. Each is refused, with
// the SQL to write instead.
#pragma once

#include "pg/base/nodes.hpp"

namespace cascade::pg {

// For each level of a statement that draws, once the level has its final paths. This also notes
// which of the level's columns hold fresh ranks, for the levels above.
void refuse_misuse(PlannerInfo* root);

}  // namespace cascade::pg

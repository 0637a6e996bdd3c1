// Queries that would run, but would give a wrong answer with no sign of it. Each is refused, with
// the SQL to write instead.
#pragma once

#include "pg/base/nodes.hpp"

namespace cascade::pg {

// Call this for each level of a statement that draws, once the level has its final paths. It also
// notes, for the levels above, which of the level's columns hold fresh ranks: those that this
// statement draws.
void refuse_misuse(PlannerInfo* root);

}  // namespace cascade::pg

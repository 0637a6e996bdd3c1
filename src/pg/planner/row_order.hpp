// A subquery with a LIMIT and no full ORDER BY has many right results. It gives the same one each
// time only if its plan reads rows in the same order each time. These can ereport.
#pragma once

#include "pg/base/nodes.hpp"

namespace cascade::pg {

// Whether the same rows, read in another order, could give a subquery's level another result.
bool depends_on_order(PlannerInfo* level);

// Whether that could happen between two runs of any of these finished paths of the level, given
// that sequential scans start at the first page.
bool may_be_reordered(PlannerInfo* level, const List* paths);

}  // namespace cascade::pg

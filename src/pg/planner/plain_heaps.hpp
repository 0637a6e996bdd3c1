// Proves that a relation's rows are just those of some heaps.
#pragma once

#include "pg/base/nodes.hpp"

namespace cascade::pg {

// A PlannedHeap for each, or NIL. PlannedHeaps::of() says what is proved. Can ereport.
List* plain_heaps_of(PlannerInfo* root, RelOptInfo* rel);

}  // namespace cascade::pg

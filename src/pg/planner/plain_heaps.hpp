// Proves that a relation's rows are just those of some heaps.
#pragma once

#include "pg/base/nodes.hpp"

namespace cascade::pg {

// Returns a PlannedHeap for each heap, or NIL if the proof fails. PlannedHeaps::of() says what is
// proved. Can ereport.
List* plain_heaps_of(PlannerInfo* root, RelOptInfo* rel);

}  // namespace cascade::pg

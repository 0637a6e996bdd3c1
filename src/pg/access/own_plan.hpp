// The way in which PostgreSQL itself would read a heap, where that is not a sequential scan. These
// can ereport.
#pragma once

#include "pg/base/nodes.hpp"

namespace cascade::pg {

// The planner's cheapest scan of the heap, if it reads only some of the rows. Otherwise null.
const Path* selective_scan_of(const RelOptInfo* heap);

// Whether the planner's cheapest scan of the heap reads only an index.
bool is_best_read_by_index_only(const RelOptInfo* heap);

// A copy of the heap without its conditions that name no column, each of which would put a Result
// node above its plan.
RelOptInfo* without_gate(RelOptInfo* heap);

// A serial path like that scan, which leaves each row in its scan slot. `heap` has no gate.
Path* own_plan_from(PlannerInfo* root, const Path* scan, RelOptInfo* heap);

}  // namespace cascade::pg

// Offers the planner probes or a sweep, in place of a level's samplers and their input.
#pragma once

#include "pg/base/nodes.hpp"

namespace cascade::pg {

// Call this at UPPERREL_GROUP_AGG.
void add_scan_paths(PlannerInfo* root, RelOptInfo* input, RelOptInfo* output,
                    const GroupPathExtraData* extra);

// Tells EXPLAIN that a sampling window reads every row. Call this at UPPERREL_WINDOW.
void explain_sampling_windows(PlannerInfo* root, const RelOptInfo* input);

}  // namespace cascade::pg

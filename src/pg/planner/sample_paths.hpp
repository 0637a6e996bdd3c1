// Offers the planner a scan in place of a sampler and its input. Each is one more path, and cost
// decides.
#pragma once

#include "pg/base/nodes.hpp"

namespace cascade::pg {

// At UPPERREL_GROUP_AGG.
void add_scan_paths(PlannerInfo* root, RelOptInfo* input, RelOptInfo* output,
                    const GroupPathExtraData* extra);

}  // namespace cascade::pg

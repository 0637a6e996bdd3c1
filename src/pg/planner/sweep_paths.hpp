// Offers the planner a sweep for a level's aggregates. It is one more path, and cost decides.
#pragma once

#include "pg/planner/sample_request.hpp"

namespace cascade::pg {

void add_sweep_path(PlannerInfo* root, RelOptInfo* input, RelOptInfo* output,
                    const GroupPathExtraData* extra, const ScanRequest& request);

}  // namespace cascade::pg

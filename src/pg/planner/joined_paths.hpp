// Offers the planner the first rows of a shuffle, in place of a sampler over a join.
#pragma once

#include "pg/base/nodes.hpp"

namespace cascade::pg {

// At UPPERREL_GROUP_AGG.
void add_joined_sample_path(PlannerInfo* root, RelOptInfo* input, RelOptInfo* output,
                            const GroupPathExtraData* extra);

}  // namespace cascade::pg

// Puts a shuffle in place of a sort by weighted_random(), where it can serve.
#pragma once

#include "pg/base/nodes.hpp"

namespace cascade::pg {

// Call this at UPPERREL_ORDERED.
void add_shuffle_path(PlannerInfo* root, RelOptInfo* input, RelOptInfo* output);

}  // namespace cascade::pg

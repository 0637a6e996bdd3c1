// Makes sure that a sample is drawn once.
//
// The planner does not copy a volatile subquery, but it feels free to compute one whole in each
// parallel worker, or again for each outer row, partition or recheck. Each time would be another
// draw. So the finished result of a level that samples is kept out of workers, which leaves partial
// aggregation parallel, and wherever it could be asked for twice, it is put under the node of
// node.hpp.
#pragma once

#include "pg/base/nodes.hpp"

namespace cascade::pg {

// Call this whenever the planner asks for the cost of a level's sampling aggregate.
void prepare_to_aggregate(PlannerInfo* root);

// Call this at every upper stage of every query level.
void draw_once(PlannerInfo* root, UpperRelationKind stage, RelOptInfo* output);

// Call this for every base relation. One that samples for an outer row must draw afresh for each
// such row, so Memoize may not cache it.
void keep_from_memoize(PlannerInfo* root, RelOptInfo* rel);

}  // namespace cascade::pg

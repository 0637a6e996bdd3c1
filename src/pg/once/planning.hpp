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

// For a level that has a sampling aggregate, whenever the planner asks what that costs.
void prepare_to_aggregate(PlannerInfo* root);

// For every stage of every query level.
void draw_once(PlannerInfo* root, UpperRelationKind stage, RelOptInfo* output);

// For every base relation. One that samples for an outer row draws afresh for each such row.
void keep_from_memoize(PlannerInfo* root, RelOptInfo* rel);

}  // namespace cascade::pg

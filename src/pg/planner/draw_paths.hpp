// Plans the children that executor/drawer.hpp draws, for an ORDER BY or an aggregate. It decides
// whether probes are worth trying, and what they may cost. These can ereport.
#pragma once

#include "pg/executor/drawer.hpp"
#include "pg/planner/advice.hpp"
#include "pg/planner/batch_paths.hpp"

namespace cascade::pg {

struct DrawPlan {
  CustomPath* path;   // null if PostgreSQL's own plans are better
  Obstacle obstacle;  // its reason is null if there are probes
};

// The path has its children, costs and DrawOptions. The caller gives it the rest, and it must then
// be taken: a plan that depended on the LIMIT would give each page of a seeded order its own.
DrawPlan plan_draws(PlannerInfo* root, RelOptInfo* input, RelOptInfo* output,
                    const DrawRequest& request);

// For PlanCustomPath. The node's scan slot has `columns`.
CustomScan* new_drawer(const CustomScanMethods& methods, const CustomPath* path, List* target_list,
                       const List* columns, const List* children);

}  // namespace cascade::pg

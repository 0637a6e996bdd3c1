// Plans the children shown in executor/drawer.hpp, for an ORDER BY or an aggregate. It decides
// whether probes are worth trying, and what they may cost. These can ereport.
#pragma once

#include "pg/executor/drawer.hpp"
#include "pg/planner/advice.hpp"
#include "pg/planner/batch_paths.hpp"

namespace cascade::pg {

struct DrawPlan {
  CustomPath* path;   // null if PostgreSQL's own plans are better
  Obstacle obstacle;  // why there are no probes; its reason is null if there are
};

// The returned path has its children, costs and DrawOptions. The caller completes it, and must make
// it the only path. If cost decided, the plan would depend on the LIMIT, and the pages of one
// seeded order could come from different orders.
DrawPlan plan_draws(PlannerInfo* root, RelOptInfo* input, RelOptInfo* output,
                    const DrawRequest& request);

// Makes the plan node, in a PlanCustomPath callback. `columns` describes the node's scan slot.
CustomScan* new_drawer(const CustomScanMethods& methods, const CustomPath* path, List* target_list,
                       const List* columns, const List* children);

}  // namespace cascade::pg

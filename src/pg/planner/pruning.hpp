// From PostgreSQL 18, a partition that one plan prunes at the start is pruned for the whole
// statement, and another plan fails on opening it. Our nodes have two plans for each table, so both
// must prune alike. These can ereport.
#pragma once

#include "pg/base/nodes.hpp"

namespace cascade::pg {

// Whether two plans of the level might prune different partitions.
bool may_be_pruned_unequally(PlannerInfo* root);

}  // namespace cascade::pg

// Which tables a scan of ours may read. Another extension may keep some of a table's rows
// elsewhere, or hide some, and then says so only through the table's paths.
#pragma once

#include "pg/base/nodes.hpp"

namespace cascade::pg {

// The RelOptInfos of the heaps that hold the relation's rows. NIL unless every path that the
// planner has for it, and for each part of it, reads each of those heaps once, by a scan of
// PostgreSQL's own, and nothing else. All hooks must have seen the relation. Can ereport.
List* heaps_of(PlannerInfo* root, RelOptInfo* rel);

// An expression of `rel`, in the terms of one of its heaps.
Node* in_terms_of(PlannerInfo* root, const RelOptInfo* heap, const RelOptInfo* rel,
                  Node* expression);

}  // namespace cascade::pg

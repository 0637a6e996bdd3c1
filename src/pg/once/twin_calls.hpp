// Puts the samplers' immutable twins into a query level, and makes its identical calls one call.
//
// The planner has by then decided what to pull up, inline and push down, and has seen the samplers
// as volatile. The parser makes identical calls when it expands (call).* or BETWEEN, and users make
// them in HAVING. They are one draw, or else the query is refused.
#pragma once

#include "pg/base/nodes.hpp"

namespace cascade::pg {

// Call this for a level that has a sampling aggregate, before its aggregation is planned. A second
// call does nothing.
void finalize_aggregates(PlannerInfo* root);

// Call this for a level that has a sampling aggregate or window call, once it has its final paths.
void finalize_paths(PlannerInfo* root, const RelOptInfo* final_rel);

}  // namespace cascade::pg

// An aggregate that draws at random is marked volatile in the catalog, and has an immutable twin
// that takes its place in plans. The upgrade script to 0.4.0 says why. All of this can ereport.
#pragma once

#include "pg/base/nodes.hpp"

namespace cascade::pg {

// Whether the function is an aggregate with one of our transition functions that draw. That holds
// for twins, and for aggregates that users have built from our functions.
bool is_sampler(Oid function);

// Returns the twin of a sampler that is marked volatile. Any other function is returned unchanged.
Oid twin_for_plans(Oid function);

// Refuses a sampler that has a twin but not the mark, as after pg_upgrade.
void require_mark(Oid sampler);

// Without its volatile mark, a window call does not even make the planner load this library. So
// this refuses such a call at run time, unless no node of the plan can repeat it.
void require_marks_unless_on_top(const WindowAggState* window);

// Installs the hook that makes running a twin require the right to execute its original.
void guard_twins();

}  // namespace cascade::pg

// Which arguments of a plain function cannot change between its calls.
#pragma once

#include "pg/base/postgres.hpp"

namespace cascade::pg {

// A function is not told which query it runs in. This installs the hook that lets it find out.
void watch_running_queries();

// Whether the argument stays the same for as long as fn_extra lasts: a constant or, in a running
// query, a parameter or an uncorrelated subquery. Returns false when in doubt.
bool is_fixed(FunctionCallInfo fcinfo, int index);

}  // namespace cascade::pg

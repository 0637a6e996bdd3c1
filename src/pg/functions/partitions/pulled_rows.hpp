// Tells of foreign tables that send all of their rows. Call it inside call_postgres().
#pragma once

#include "pg/base/nodes.hpp"

namespace cascade::pg {

// Reads the plan, rather than guessing at the wrapper's rules.
void warn_of_pulled_rows(const PlannedStmt* statement);

}  // namespace cascade::pg

// Warns of foreign tables that send all of their rows. Call it inside call_postgres().
#pragma once

#include "pg/base/nodes.hpp"

namespace cascade::pg {

// It reads the plan, rather than guessing at the foreign-data wrapper's rules.
void warn_of_pulled_rows(const PlannedStmt* statement);

}  // namespace cascade::pg

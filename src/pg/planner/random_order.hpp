// Whether a query level asks for its rows in random order, in a way that the shuffle can serve.
#pragma once

#include <optional>

#include "pg/base/nodes.hpp"

namespace cascade::pg {

struct RandomOrder {
  FuncExpr* key;  // a call of weighted_random(), or of random()
  Expr* weight;
  Oid function;          // the OID of weighted_random() in this database
  bool is_read;          // whether anything looks at the key's values
  const char* obstacle;  // why a shuffle cannot serve it, or null
};

// Returns nothing unless the level has such a key in its ORDER BY.
std::optional<RandomOrder> random_order_of(PlannerInfo* root);

// Installs the planner hook that may_be_planning_a_cursor() needs.
void watch_for_cursors();

// Returns true when in doubt.
bool may_be_planning_a_cursor();

}  // namespace cascade::pg

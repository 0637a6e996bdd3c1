// Whether a query level asks for its rows in random order, in a way that the shuffle can serve.
#pragma once

#include <optional>

#include "pg/base/nodes.hpp"

namespace cascade::pg {

struct RandomOrder {
  Expr* weight;
  Oid function;  // weighted_random(), of the catalog that this database has
};

// The shuffle only claims the order, and the key gets fresh values above it. So this is nothing
// unless the key is the only one, rises, and is looked at by nothing else.
std::optional<RandomOrder> random_order_of(PlannerInfo* root);

// Nothing in a database without that function.
std::optional<Oid> find_weighted_random();

// Installs the hook that the next one needs.
void watch_for_cursors();

// In doubt, true.
bool may_be_planning_a_cursor();

}  // namespace cascade::pg

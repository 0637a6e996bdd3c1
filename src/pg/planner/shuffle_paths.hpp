// Offers the planner a shuffle in place of a sort by weighted_random(). It is one more path, and
// cost decides. The path is made whole, above the planning of joins, and claims no order that a
// merge or an incremental sort could lean on.
#pragma once

#include <optional>

#include "pg/planner/random_order.hpp"

namespace cascade::pg {

struct ShuffledPath {
  Path* path;  // for all of the relation
  RelOptInfo* lead;
  bool probes;
};

// The rows of the level's scan or join, of which about `wanted` will be read. `columns` are the
// expressions that will be computed from them.
std::optional<ShuffledPath> shuffled_path(PlannerInfo* root, RelOptInfo* rel,
                                          const RandomOrder& order, List* columns, double wanted);

// At UPPERREL_ORDERED.
void add_shuffle_path(PlannerInfo* root, RelOptInfo* input, RelOptInfo* output);

}  // namespace cascade::pg

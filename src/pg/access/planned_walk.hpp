// Which index probes can walk, and with which keys. These can ereport.
#pragma once

#include "pg/base/nodes.hpp"

namespace cascade::pg {

struct PlannedWalk {
  IndexOptInfo* index;
  int prefix;  // how many leading columns are fixed
  List* keys;  // a condition for each of those, then any for the next, with the column on the left
  List* sources;  // the RestrictInfos that they came from
  double entries;

  // Whether the keys and the index's predicate are all of the conditions.
  bool is_whole() const;
};

// The walk with the fewest entries, or null. `conditions` hold for all rows wanted. If the weight
// has no columns, an index serves only to leave other rows out.
PlannedWalk* best_walk(PlannerInfo* root, RelOptInfo* heap, Node* weight, List* conditions);

// Whether it is a btree, all of whose columns the conditions fix. Its entries are then in the
// heap's order.
bool has_all_columns_fixed(IndexOptInfo* index);

}  // namespace cascade::pg

// Changes PostgreSQL's own plan for a level so that it also returns the place of each row of one
// table. Drawn rows are left out by their places, because matching them by value would be biased.
#pragma once

#include "pg/planner/heaps.hpp"

namespace cascade::pg {

struct PlacedPath {
  Path* path;
  bool scans_every_page;  // The path reads every page of the heaps.
  // An index-only scan cannot say where a row's visible version is, so it is turned into a plain
  // index scan. This is what that adds to the path's cost.
  Cost cost_of_fetching;
};

// Copies a path of the level's scan or join. The copy returns `columns`, then the number of the
// row's heap, then its ctid. Returns nothing for an unknown kind of path. Can ereport.
std::optional<PlacedPath> with_places(PlannerInfo* root, Path* path, const PlannedHeaps& heaps,
                                      List* columns);

}  // namespace cascade::pg

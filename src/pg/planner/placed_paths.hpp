// PostgreSQL's own plan for a level, changed to say where each row of one of its tables lies. Rows
// that have been drawn are left out by that. Matching them by value would be biased.
#pragma once

#include "pg/planner/heaps.hpp"

namespace cascade::pg {

struct PlacedPath {
  Path* path;
  bool scans_every_page;  // of the heaps
  // An index alone cannot say where a row's visible version is, so such scans have become plain
  // ones. This is what that adds to the path's cost.
  Cost cost_of_fetching;
};

// A copy of a path of the level's scan or join, whose columns are these, then the number of the
// row's heap, then its ctid. Nothing if the path is of a kind that is not known. Can ereport.
std::optional<PlacedPath> with_places(PlannerInfo* root, Path* path, const PlannedHeaps& heaps,
                                      List* columns);

}  // namespace cascade::pg

// Whether a scan can answer a query level. Any doubt leaves it to the aggregate.
#pragma once

#include "pg/executor/sample/call.hpp"

namespace cascade::pg {

struct ScanRequest {
  // The keys of GROUP BY, with their labels, and any columns that depend on them.
  PathTarget* keys;
  List* calls;    // a ScanCall for each distinct aggregate call
  List* columns;  // the keys, and then each call's columns

  const ScanCall& first_call() const { return *static_cast<ScanCall*>(linitial(calls)); }
};

// Returns what the level computes from its rows, if a scan can compute all of it. `target` is the
// level's output.
std::optional<ScanRequest> scan_request(PlannerInfo* root, const PathTarget* target,
                                        const GroupPathExtraData* extra);

}  // namespace cascade::pg

// Whether a scan can answer a query level. Any doubt leaves it to the aggregate.
#pragma once

#include "pg/nodes/sample/call.hpp"

namespace cascade::pg {

// One heap to read.
struct PlannedLeaf {
  RelOptInfo* rel;
  List* columns;        // by LeafColumn, in this heap's own terms
  IndexOptInfo* index;  // on the weight, or null
};

struct ScanRequest {
  ScanCall call;
  List* columns;  // by LeafColumn
  List* leaves;
};

// `input` is what the level aggregates.
std::optional<ScanRequest> scan_request(PlannerInfo* root, RelOptInfo* input);

}  // namespace cascade::pg

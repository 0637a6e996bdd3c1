// The plan node that computes a sampler straight from its table, by probes or by a sweep.
//
//   custom_scan_tlist  the aggregate call, which is the one column of the scan's one row
//   custom_exprs       the call's arguments after the weight
//   custom_plans       a SeqScan or an Append of them, which is set up but never run or shown
//   custom_private     the OIDs of the leaves' indexes, if it is to probe
#pragma once

#include "pg/base/nodes.hpp"

extern "C" {
#include <nodes/extensible.h>
}

namespace cascade::pg {

inline constexpr const char* kSampleScanName = "Weighted Sample";

extern const CustomScanMethods kSampleScanMethods;

}  // namespace cascade::pg

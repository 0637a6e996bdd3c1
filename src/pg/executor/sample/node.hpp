// The plan node that computes a level's samplers straight from its table, by probes or by a sweep.
//
//   custom_scan_tlist  the keys of any groups, then the aggregate calls. If those are partial, a
//                      group may come in several rows, for an aggregate above to put together
//   custom_plans       the leaves' plans, whose columns are the keys and each call's; then perhaps
//   a
//                      Gather of sweeps, for probes to give up into
//   custom_private     the ScanMethod
#pragma once

#include "pg/base/nodes.hpp"

extern "C" {
#include <nodes/extensible.h>
}

namespace cascade::pg {

inline constexpr const char* kSampleScanName = "Weighted Sample";

extern const CustomScanMethods kSampleScanMethods;

}  // namespace cascade::pg

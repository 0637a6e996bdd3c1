// The plan node that computes a level's samplers by sweeping its table.
//
//     [Finalize Aggregate]        for groups, or for several processes
//        [Gather]
//           Weighted Sample
//              (the heaps, swept)
//
//   custom_scan_tlist  the keys of any groups, then the aggregate calls. If those are partial, a
//                      group may come in several rows, for the aggregate above to put together
//   custom_plans       the heaps' scans, whose columns are the keys and each call's
//   custom_private     nothing. A node that has some is the one in drawn.hpp
#pragma once

#include "pg/base/nodes.hpp"

extern "C" {
#include <nodes/extensible.h>
}

namespace cascade::pg {

inline constexpr const char* kSampleScanName = "Weighted Sample";

extern const CustomScanMethods kSampleScanMethods;

}  // namespace cascade::pg

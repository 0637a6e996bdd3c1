// The plan node that gives a level's rows in the order of their ranks, as they are asked for. Rows
// of zero or NULL weight come last. Each rescan is a new shuffle.
//
//     Limit
//        [LockRows]
//           Weighted Shuffle        with the children that executor/drawer.hpp draws
//
//   custom_scan_tlist  the rank, and then the children's columns that follow the weight
//   custom_exprs       the LIMIT and the OFFSET, if they can be computed here too
//   custom_private     the DrawOptions and the ShuffleOptions
#pragma once

#include "pg/base/nodes.hpp"

namespace cascade::pg {

inline constexpr const char* kShuffleName = "Weighted Shuffle";

struct ShuffleOptions {
  Oid key_function;      // whose call the node stands in for
  bool shows_ranks;      // if not, nothing reads them, and they are left NULL
  bool may_pass_limit;   // as for rows that are locked, or tied
  double rows_expected;  // if there is no LIMIT to compute. Zero for all
};

extern const CustomScanMethods kShuffleMethods;

}  // namespace cascade::pg

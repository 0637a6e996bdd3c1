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
  Oid key_function;      // the function whose call the node replaces
  bool shows_ranks;      // If nothing reads the ranks, they are left NULL.
  bool may_pass_limit;   // More rows than the LIMIT may be read, as with locks or ties.
  double rows_expected;  // A guess for when no LIMIT can be computed. Zero means all rows.
};

extern const CustomScanMethods kShuffleMethods;

}  // namespace cascade::pg

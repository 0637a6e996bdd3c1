// The plan node that computes weighted_sample_wor or weighted_choice over a join, as the first k
// rows of its shuffle.
//
// The joins may keep far fewer rows than was thought, and then PostgreSQL's own plan is quicker. It
// cannot be told which rows have been drawn, and to start over whenever the shuffle is slow would
// be biased. So a first shuffle is only a trial, and its rows are thrown away. If it finds k of
// them soon enough, a second, independent one gives the sample, however long that takes.
//
//   custom_scan_tlist  the aggregate call, which is the one column of the node's one row
//   custom_plans       the shuffled join, whose columns are the call's arguments; PostgreSQL's own
//                      aggregate; and a scan of each table without whose rows the join has none
//   custom_private     the TrialLimits
#pragma once

#include "pg/base/nodes.hpp"

namespace cascade::pg {

inline constexpr const char* kJoinedSampleName = "Weighted Sample of Join";

// How many rows a trial may take from the shuffle: some at first, and more for each that survives.
struct TrialLimits {
  int at_first;
  int for_each;
  int largest_k;

  List* to_list() const { return list_make3_int(at_first, for_each, largest_k); }
  static TrialLimits from_list(const List* list) {
    return {linitial_int(list), lsecond_int(list), lthird_int(list)};
  }
};

extern const CustomScanMethods kJoinedSampleMethods;

}  // namespace cascade::pg

// The plan node that gives a table's rows in the order of a weighted shuffle, as they are asked
// for. Rows of bad weight come first, so that whatever weighs them above can fail, and rows of zero
// or NULL weight last. Each rescan is a new shuffle.
//
//   custom_scan_tlist  the columns that are wanted above
//   custom_plans       the leaves' plans, whose columns are the weight and then those
//   custom_private     the ShuffleOptions
#pragma once

#include <cmath>

#include "pg/access/planned_leaves.hpp"

namespace cascade::pg {

inline constexpr const char* kShuffleName = "Weighted Shuffle";

inline constexpr Weighing weighing_of_a_shuffle(WeightType type) { return {kNoColumn, 0, type}; }

// Whether the first batch is drawn from all rows, which then meet the conditions as they come out.
enum class Deferral { kNever, kAtOnce, kIfManyRowsPass };

// In doubt, the first batch has room for this many rows for each that meets the conditions.
inline constexpr double kRowsInDoubt = 4;

struct ShuffleOptions {
  ScanMethod method;
  WeightType weight_type;
  int likely_rows;  // that will be asked for
  int first_batch;
  Deferral deferral;
  Oid rank_type;

  List* to_list() const {
    return lappend_int(list_make5_int(static_cast<int>(method), static_cast<int>(weight_type),
                                      likely_rows, first_batch, static_cast<int>(deferral)),
                       static_cast<int>(rank_type));
  }

  static ShuffleOptions from_list(const List* list) {
    return {static_cast<ScanMethod>(list_nth_int(list, 0)),
            static_cast<WeightType>(list_nth_int(list, 1)),
            list_nth_int(list, 2),
            list_nth_int(list, 3),
            static_cast<Deferral>(list_nth_int(list, 4)),
            static_cast<Oid>(list_nth_int(list, 5))};
  }
};

// How many rows can be drawn and remembered, before the rest have to be sorted.
inline std::size_t most_rows_drawn() {
  constexpr std::size_t kBytesOfARow = 128;  // in a batch, the queue, and the set of those drawn
  return std::min<std::size_t>(work_bytes(), MaxAllocSize) / kBytesOfARow;
}

enum class ShufflePurpose {
  kOrder,
  kTrial,   // it ends early: after `most_rows`, or where it would read its table a second time
  kSample,  // it never sorts by ranks, which are exact only to 256 bits
};

// A run keeps the purpose that it began with.
void set_purpose(PlanState* shuffle, ShufflePurpose purpose, double most_rows = HUGE_VAL);

extern const CustomScanMethods kShuffleMethods;

}  // namespace cascade::pg

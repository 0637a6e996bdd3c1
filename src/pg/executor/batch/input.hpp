// What one run of a batch reads.
#pragma once

#include "pg/base/custom_scans.hpp"
#include "pg/executor/batch/node.hpp"

extern "C" {
#include <utils/tuplesort.h>
}

namespace cascade::pg {

struct BatchInput {
  const BatchOptions& options;
  const BatchOrders& orders;
  std::span<const Place> drawn;
  const List* heaps;  // the heaps to read, if the batch sweeps
  PlanState* plan;    // the plan to read, if it does not
  SweepCounts& counts;

  // Calls take(row, place) for each of the plan's rows that has not been drawn. Throws.
  template <class Take>
  void read_plan(Take take) const {
    call_postgres([&] {
      const int number = ExecGetResultType(plan)->natts - 2;
      // No place in [clear_from, clear_to] has been drawn. Rows mostly come a page at a time, and
      // few pages have a drawn row, so this saves most searches.
      Place clear_from = 1;
      Place clear_to = 0;
      while (TupleTableSlot* row = next_row_of(plan)) {
        ++counts.rows_swept;
        const Place place =
            place_of(DatumGetInt32(row->tts_values[number]),
                     reinterpret_cast<ItemPointer>(DatumGetPointer(row->tts_values[number + 1])));
        if (place < clear_from || place > clear_to) {
          const auto next = std::lower_bound(drawn.begin(), drawn.end(), place);
          if (next != drawn.end() && *next == place) {
            continue;
          }
          clear_from = next != drawn.begin() ? next[-1] + 1 : 0;
          clear_to = next != drawn.end() ? *next - 1 : UINT64_MAX;
        }
        take(row, place);
      }
    });
  }
};

// These two throw. The first puts into `sort` the rows whose tickets may be among the lowest, using
// `slot` to do so. The second returns a partial state, or NULL if there are no rows.
void collect_lowest_tickets(const BatchInput& input, TupleTableSlot* slot, Tuplesortstate* sort);
NullableDatum collect_sample(const BatchInput& input);

}  // namespace cascade::pg

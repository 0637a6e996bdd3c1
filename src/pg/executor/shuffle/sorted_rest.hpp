// The last of a shuffle's ways: all rows not yet drawn, sorted by fresh ranks. It spills as any
// sort does. All of this can ereport.
#pragma once

#include "core/exact/generator.hpp"
#include "pg/access/weighed_rows.hpp"

extern "C" {
#include <utils/tuplesort.h>
}

namespace cascade::pg {

class SortedRest {
 public:
  // A row is the leaves' columns after the weight, of these types.
  void begin(TupleDesc row, Oid rank_type);
  void end();

  // Its weight is valid. What is left in CurrentMemoryContext is garbage.
  void add(const WeighedRows& rows, std::size_t row, Generator& bits);
  void sort() { tuplesort_performsort(sort_); }

  // The values last until the next call.
  bool next_row(Datum* values, bool* nulls);

 private:
  Tuplesortstate* sort_ = nullptr;
  TupleTableSlot* in_ = nullptr;
  TupleTableSlot* out_ = nullptr;
};

}  // namespace cascade::pg

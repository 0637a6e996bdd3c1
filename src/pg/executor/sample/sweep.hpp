// One run of a sweep, which returns a row for each group. As in hash aggregation, the groups that
// are in memory when it passes hash_mem stay there and may grow. These are the residents. Flushing
// them would be slow, because a state that starts again keeps nearly every row for a while. Later
// groups, the latecomers, share a smaller space, and are flushed when a new one finds it full. All
// that depends only on the past, so the merge above is exact.
#pragma once

#include "pg/executor/sample/groups.hpp"

namespace cascade::pg {

// A Sweep lives in CurrentMemoryContext, and is never destroyed.
class Sweep {
 public:
  Sweep(const ScanJob& job, const List* heaps, SweepCounts& counts);

  // Fills in the next row, or returns false after the last. The calls' results are allocated in
  // CurrentMemoryContext. Throws.
  bool next_row(Datum* values, bool* nulls);

  // Can ereport.
  void close() { pages_.close(); }

 private:
  void read_on();
  void take(const Destinations& destinations);
  bool take_with_latecomers();

  const ScanJob& job_;
  MemoryContext lasting_ = CurrentMemoryContext;
  SweepCounts& counts_;
  Pages pages_;
  Groups residents_;
  std::optional<Groups> latecomers_;
  Array<Collector*> collectors_;
  // These count the rows since the last flush, from when the residents were closed to new groups.
  std::uint64_t resident_rows_ = 0;
  std::uint64_t late_rows_ = 0;
  Groups* leaving_ = nullptr;
  std::size_t next_group_ = 0;
  bool residents_leave_ = false;
  bool has_more_pages_ = true;
};

}  // namespace cascade::pg

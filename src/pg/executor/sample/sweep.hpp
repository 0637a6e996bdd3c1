// One run of a sweep, which hands on a row for each group. As in hash aggregation, groups that are
// in memory when it passes hash_mem stay and may grow: a state that started again would have to
// keep nearly every row for a while. Later groups share a smaller space, and are flushed when a new
// one finds it full. All that depends only on the past, so the merge above is exact.
#pragma once

#include "pg/executor/sample/groups.hpp"

namespace cascade::pg {

// It lives in CurrentMemoryContext, and is never destroyed.
class Sweep {
 public:
  Sweep(const ScanJob& job, const List* heaps, SweepCounts& counts);

  // False after the last row. The calls' results go into CurrentMemoryContext. Throws.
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
  // Since the last flush, while the residents were closed.
  std::uint64_t resident_rows_ = 0;
  std::uint64_t late_rows_ = 0;
  Groups* leaving_ = nullptr;
  std::size_t next_group_ = 0;
  bool residents_leave_ = false;
  bool has_more_pages_ = true;
};

}  // namespace cascade::pg

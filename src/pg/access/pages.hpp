// The rows of some heaps that meet the query's conditions, a page at a time. The heap's own scan
// finds each page and its visible rows, and so takes care of snapshots, SERIALIZABLE, read-ahead,
// and sharing among processes.
#pragma once

#include "pg/access/heap_scans.hpp"
#include "pg/base/boundary.hpp"
#include "pg/base/values.hpp"

extern "C" {
#include <access/heapam.h>
}

namespace cascade::pg {

// What EXPLAIN ANALYZE reports of a sweep, summed over all runs.
struct SweepCounts {
  std::uint64_t rows_swept;
  std::uint64_t flushes;
  std::uint64_t bad_weights;  // invalid weights that were left for another plan to judge
};

// Prefetches the same position in the next buffer. Pages that were read in order often lie in order
// in the buffer pool, with their rows laid out alike. A wrong guess is harmless.
inline void prefetch_on_next_page(const void* place) {
  __builtin_prefetch(reinterpret_cast<void*>(reinterpret_cast<std::uintptr_t>(place) + BLCKSZ));
}

inline HeapTupleHeader tuple_on(Page page, OffsetNumber offset) {
  return reinterpret_cast<HeapTupleHeader>(PageGetItem(page, PageGetItemId(page, offset)));
}

// A cursor over the pages. After an exception, the resource owner releases what it holds.
class Pages {
 public:
  // Leaves out the rows whose places are in `skipped`, which must be sorted.
  Pages(const List* heaps, std::span<const Place> skipped, SweepCounts& counts);

  // Moves to the next page, which may have no rows. False after the last.
  bool next();

  // Ends the scan. Only a caller that stops before the last page needs this. Can ereport.
  void close();

  // Leaves it to the caller to ask whether a row qualifies(). Until then the caller may only read
  // the row's stored columns.
  void defer_conditions() { defers_ = true; }

  // Memory for work on the current page. next() resets it.
  MemoryContext memory() const { return memory_; }

  const Heap& heap() const { return *heap_; }
  Page page() const { return page_; }
  std::span<const OffsetNumber> offsets() const { return {offsets_.data(), size_}; }
  // Makes offsets() return just these rows of the page, until next() or another show_only().
  void show_only(std::span<const OffsetNumber> rows) {
    size_ = std::copy(rows.begin(), rows.end(), offsets_.begin()) - offsets_.begin();
  }
  Place place(OffsetNumber offset) const { return place_of(heap_->number, block_, offset); }

  // Puts the row in the heap's slot, so that expressions can be evaluated on it. Can ereport.
  void store(OffsetNumber offset);

  // Reads or computes one column of a row. The value lasts until the next call.
  Value read(OffsetNumber offset, int column) {
    if (const ColumnReader& stored = heap_->columns[column].stored; stored.is_usable()) [[likely]] {
      const NullableDatum value = stored(tuple_on(page_, offset));
      return {value.value, value.isnull};
    }
    return compute(offset, column);
  }

 private:
  void begin_heap();
  bool sweep_page();
  void leave_out_skipped();
  void apply_conditions();
  Value compute(OffsetNumber offset, int column);

  const List* heaps_;
  std::span<const Place> skipped_;
  SweepCounts& counts_;
  MemoryContext lasting_ = CurrentMemoryContext;
  MemoryContext memory_;
  bool defers_ = false;
  int next_heap_ = 0;
  const Heap* heap_ = nullptr;
  HeapScanDesc scan_ = nullptr;
  Buffer buffer_ = InvalidBuffer;
  BlockNumber block_ = 0;
  Page page_ = nullptr;
  HeapTupleData tuple_{};
  std::size_t size_ = 0;
  std::array<OffsetNumber, kRowsPerPage> offsets_;
};

}  // namespace cascade::pg

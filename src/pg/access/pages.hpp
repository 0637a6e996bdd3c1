// The rows of some leaves that meet the query's conditions, a page at a time. A leaf that has a
// plan of its own is read by that. In the others the heap's own scan finds each page and its
// visible rows, and so takes care of snapshots, SERIALIZABLE, read-ahead, and sharing among
// processes.
#pragma once

#include "core/probes/probes.hpp"
#include "pg/access/leaves.hpp"
#include "pg/base/boundary.hpp"
#include "pg/base/values.hpp"

extern "C" {
#include <access/heapam.h>
}

namespace cascade::pg {

inline constexpr std::uint64_t kSlotsPerPage = MaxHeapTuplesPerPage;

inline std::uint64_t slot_at(BlockNumber block, OffsetNumber offset) {
  return block * kSlotsPerPage + offset - FirstOffsetNumber;
}

// Pages that were read in order often lie in order in the buffer pool, with their rows laid out
// alike. A wrong guess is harmless.
inline void prefetch_on_next_page(const void* place) {
  __builtin_prefetch(reinterpret_cast<void*>(reinterpret_cast<std::uintptr_t>(place) + BLCKSZ));
}

inline HeapTupleHeader tuple_on(Page page, OffsetNumber offset) {
  return reinterpret_cast<HeapTupleHeader>(PageGetItem(page, PageGetItemId(page, offset)));
}

// After an exception, the resource owner releases what this holds.
class Pages {
 public:
  // Rows that are in `skipped` by the time that their page is read are left out.
  Pages(const List* leaves, const Addresses& skipped, ScanCounts& counts);

  // Moves to the next page, which may have no rows. False after the last.
  bool next();

  // For a reader that stops early. Can ereport.
  void close();

  // Goes back to before the first page. Can ereport.
  void rewind() {
    close();
    next_leaf_ = 0;
  }

  // From the next page on, a sweep leaves it to the caller to ask whether a row qualifies(). Until
  // then the caller may only read the row's stored columns.
  void defer_conditions(bool defers) { defers_ = defers; }

  // Whether next() would go on with a leaf's own plan.
  bool is_at_own_plan() const;
  // Whether it is known that next() would be false.
  bool is_at_end() const { return !is_within_leaf() && next_leaf_ == list_length(leaves_); }

  // It is reset for each page.
  MemoryContext memory() const { return memory_; }

  const Leaf& leaf() const { return *leaf_; }
  Page page() const { return page_; }
  std::span<const OffsetNumber> offsets() const { return {offsets_.data(), size_}; }
  // Shows only these of the page's rows, until the next call.
  void show_only(std::span<const OffsetNumber> rows) {
    size_ = std::copy(rows.begin(), rows.end(), offsets_.begin()) - offsets_.begin();
  }
  Address address(OffsetNumber offset) const { return {leaf_->number, slot_at(block_, offset)}; }

  // Makes it the leaf's row. Can ereport.
  void store(OffsetNumber offset);

  // It lasts until the next call.
  Value read(OffsetNumber offset, int column) {
    if (const ColumnReader& stored = leaf_->columns[column].stored; stored.is_usable()) [[likely]] {
      const NullableDatum value = stored(tuple_on(page_, offset));
      return {value.value, value.isnull};
    }
    return compute(offset, column);
  }

 private:
  bool is_within_leaf() const { return leaf_ != nullptr && (scan_ != nullptr || has_row_); }
  void begin_leaf();
  bool sweep_page();
  bool pull_page();
  void leave_out_skipped();
  void apply_conditions();
  Value compute(OffsetNumber offset, int column);

  const List* leaves_;
  const Addresses& skipped_;
  ScanCounts& counts_;
  MemoryContext lasting_ = CurrentMemoryContext;
  MemoryContext memory_;
  bool defers_ = false;
  int next_leaf_ = 0;
  const Leaf* leaf_ = nullptr;
  HeapScanDesc scan_ = nullptr;
  bool is_pulled_ = false;  // the own plan has been asked for the row after this page
  bool has_row_ = false;    // and had one
  Buffer buffer_ = InvalidBuffer;
  BlockNumber block_ = 0;
  Page page_ = nullptr;
  HeapTupleData tuple_{};
  std::size_t size_ = 0;
  std::array<OffsetNumber, kSlotsPerPage> offsets_;
};

}  // namespace cascade::pg

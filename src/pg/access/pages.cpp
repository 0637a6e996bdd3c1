#include "pg/access/pages.hpp"

#include "pg/base/custom_scans.hpp"

extern "C" {
#include <storage/bufmgr.h>
#include <utils/rel.h>
}

namespace cascade::pg {

Pages::Pages(const List* heaps, std::span<const Place> skipped, SweepCounts& counts)
    : heaps_(heaps),
      skipped_(skipped),
      counts_(counts),
      memory_(call_postgres([] { return new_memory_context("sweep"); })) {}

bool Pages::next() {
  const MemoryScope scope(lasting_);
  return call_postgres([this] {
    CHECK_FOR_INTERRUPTS();
    MemoryContextReset(memory_);
    while (heap_ == nullptr || !sweep_page()) {
      close();
      if (next_heap_ == list_length(heaps_)) {
        return false;
      }
      begin_heap();
    }
    counts_.rows_swept += size_;
    leave_out_skipped();
    if (heap_->has_conditions() && !defers_) {
      apply_conditions();
    }
    return true;
  });
}

void Pages::begin_heap() {
  heap_ = static_cast<Heap*>(list_nth(heaps_, next_heap_++));
  tuple_.t_tableOid = RelationGetRelid(heap_->table());
  scan_ = reinterpret_cast<HeapScanDesc>(begin_table_scan(heap_->plan, heap_->shared));
  if ((scan_->rs_base.rs_flags & SO_ALLOW_PAGEMODE) == 0) {
    elog(ERROR, "a sweep needs an MVCC snapshot");
  }
}

void Pages::close() {
  if (heap_ != nullptr) {
    ExecClearTuple(std::exchange(heap_, nullptr)->slot());
  }
  if (scan_ != nullptr) {
    table_endscan(&std::exchange(scan_, nullptr)->rs_base);
  }
}

// The heap scan returns a page's first visible row, and keeps a list of them all. We copy that list
// and move the scan to its end, so that the next call goes on to the next page.
bool Pages::sweep_page() {
  if (!table_scan_getnextslot(&scan_->rs_base, ForwardScanDirection, heap_->slot())) {
    return false;
  }
  buffer_ = scan_->rs_cbuf;
  block_ = scan_->rs_cblock;
  page_ = BufferGetPage(buffer_);
  size_ = scan_->rs_ntuples;
  scan_->rs_cindex = scan_->rs_ntuples - 1;
  std::copy_n(scan_->rs_vistuples, size_, offsets_.begin());
  constexpr std::size_t kCacheLine = 64;
  for (std::size_t at = 0; at < SizeOfPageHeaderData + size_ * sizeof(ItemIdData);
       at += kCacheLine) {
    prefetch_on_next_page(page_ + at);
  }
  count_rows_returned(heap_->table(), size_ - 1);
  return true;
}

void Pages::leave_out_skipped() {
  const Place last = place(kRowsPerPage);
  for (auto row = std::lower_bound(skipped_.begin(), skipped_.end(), place(FirstOffsetNumber));
       row != skipped_.end() && *row <= last; ++row) {
    size_ =
        std::remove(offsets_.begin(), offsets_.begin() + size_, offset_at(*row)) - offsets_.begin();
  }
}

void Pages::apply_conditions() {
  std::size_t kept = 0;
  for (std::size_t row = 0; row < size_; ++row) {
    store(offsets_[row]);
    prefetch_on_next_page(tuple_.t_data->t_bits);
    offsets_[kept] = offsets_[row];
    kept += heap_->qualifies() ? 1 : 0;
  }
  size_ = kept;
}

void Pages::store(OffsetNumber offset) {
  CHECK_FOR_INTERRUPTS();
  heap_->begin_row();
  tuple_.t_data = tuple_on(page_, offset);
  tuple_.t_len = ItemIdGetLength(PageGetItemId(page_, offset));
  ItemPointerSet(&tuple_.t_self, block_, offset);
  ExecStoreBufferHeapTuple(&tuple_, heap_->slot(), buffer_);
}

Value Pages::compute(OffsetNumber offset, int column) {
  const NullableDatum value = call_postgres([&] {
    store(offset);
    return heap_->evaluate(column);
  });
  return {value.value, value.isnull};
}

}  // namespace cascade::pg

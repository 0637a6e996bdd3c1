#include "pg/access/pages.hpp"

#include "pg/base/custom_scans.hpp"

extern "C" {
#include <storage/bufmgr.h>
#include <utils/rel.h>
}

namespace cascade::pg {

Pages::Pages(const List* leaves, const Addresses& skipped, ScanCounts& counts)
    : leaves_(leaves),
      skipped_(skipped),
      counts_(counts),
      memory_(call_postgres([] { return new_memory_context("sweep"); })) {}

bool Pages::next() {
  const MemoryScope scope(lasting_);
  return call_postgres([this] {
    CHECK_FOR_INTERRUPTS();
    MemoryContextReset(memory_);
    while (leaf_ == nullptr || !(scan_ != nullptr ? sweep_page() : pull_page())) {
      close();
      if (next_leaf_ == list_length(leaves_)) {
        return false;
      }
      begin_leaf();
    }
    counts_.rows_swept += size_;
    leave_out_skipped();
    if (scan_ != nullptr && leaf_->has_conditions() && !defers_) {
      apply_conditions();
    }
    return true;
  });
}

bool Pages::is_at_own_plan() const {
  if (is_within_leaf()) {
    return scan_ == nullptr;
  }
  return next_leaf_ < list_length(leaves_) &&
         static_cast<Leaf*>(list_nth(leaves_, next_leaf_))->own_plan != nullptr;
}

void Pages::begin_leaf() {
  leaf_ = static_cast<Leaf*>(list_nth(leaves_, next_leaf_++));
  tuple_.t_tableOid = RelationGetRelid(leaf_->table());
  is_pulled_ = has_row_ = false;
  if (leaf_->own_plan == nullptr) {
    scan_ = reinterpret_cast<HeapScanDesc>(begin_table_scan(leaf_->plan, leaf_->shared));
    if ((scan_->rs_base.rs_flags & SO_ALLOW_PAGEMODE) == 0) {
      elog(ERROR, "a sweep needs an MVCC snapshot");
    }
  }
}

void Pages::close() {
  if (leaf_ != nullptr) {
    ExecClearTuple(std::exchange(leaf_, nullptr)->slot());
  }
  if (scan_ != nullptr) {
    table_endscan(&std::exchange(scan_, nullptr)->rs_base);
  }
}

// The scan returns a page's first visible row, and has a list of them all. Moving its position to
// the last of them makes it go on to the next page.
bool Pages::sweep_page() {
  if (!table_scan_getnextslot(&scan_->rs_base, ForwardScanDirection, leaf_->slot())) {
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
  count_rows_returned(leaf_->table(), size_ - 1);
  return true;
}

// Takes the rows that come one after another from one page. The leaf's slot keeps it pinned.
bool Pages::pull_page() {
  PlanState* plan = &leaf_->own_plan->ps;
  const auto pull = [&] {
    MemoryContext previous = MemoryContextSwitchTo(plan->state->es_query_cxt);
    if (!std::exchange(is_pulled_, true)) {
      ExecReScan(plan);
    }
    const TupleTableSlot* row = ExecProcNode(plan);
    has_row_ = !TupIsNull(row);
    MemoryContextSwitchTo(previous);
  };
  if (!is_pulled_) {
    pull();
  }
  if (!has_row_) {
    return false;
  }
  TupleTableSlot* row = leaf_->own_plan->ss_ScanTupleSlot;
  buffer_ = reinterpret_cast<BufferHeapTupleTableSlot*>(row)->buffer;
  block_ = ItemPointerGetBlockNumber(&row->tts_tid);
  page_ = BufferGetPage(buffer_);
  store(ItemPointerGetOffsetNumber(&row->tts_tid));
  size_ = 0;
  do {
    offsets_[size_++] = ItemPointerGetOffsetNumber(&row->tts_tid);
    pull();
  } while (has_row_ && ItemPointerGetBlockNumber(&row->tts_tid) == block_ && size_ < kSlotsPerPage);
  return true;
}

void Pages::leave_out_skipped() {
  const Address first = address(FirstOffsetNumber);
  const Address end = address(FirstOffsetNumber + kSlotsPerPage);
  for (auto slot = skipped_.lower_bound(first); slot != skipped_.end() && *slot < end; ++slot) {
    const auto offset = static_cast<OffsetNumber>(slot->place - first.place + FirstOffsetNumber);
    size_ = std::remove(offsets_.begin(), offsets_.begin() + size_, offset) - offsets_.begin();
  }
}

void Pages::apply_conditions() {
  std::size_t kept = 0;
  for (std::size_t row = 0; row < size_; ++row) {
    store(offsets_[row]);
    prefetch_on_next_page(tuple_.t_data->t_bits);
    offsets_[kept] = offsets_[row];
    kept += leaf_->qualifies() ? 1 : 0;
  }
  size_ = kept;
}

void Pages::store(OffsetNumber offset) {
  CHECK_FOR_INTERRUPTS();
  leaf_->begin_row();
  tuple_.t_data = tuple_on(page_, offset);
  tuple_.t_len = ItemIdGetLength(PageGetItemId(page_, offset));
  ItemPointerSet(&tuple_.t_self, block_, offset);
  ExecStoreBufferHeapTuple(&tuple_, leaf_->slot(), buffer_);
}

Value Pages::compute(OffsetNumber offset, int column) {
  const NullableDatum value = call_postgres([&] {
    store(offset);
    return leaf_->evaluate(column);
  });
  return {value.value, value.isnull};
}

}  // namespace cascade::pg

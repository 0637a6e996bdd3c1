#include "pg/tables/pages.hpp"

#include <cstring>

extern "C" {
#include <storage/bufmgr.h>
#include <utils/datum.h>
#include <utils/rel.h>
}

namespace cascade::pg {
namespace {

Datum or_zero(NullableDatum weight) { return weight.isnull ? 0 : weight.value; }

// Pages that were read in order often lie in order in the buffer pool, with their rows laid out
// alike. A wrong guess is harmless.
void prefetch_on_next_page(const void* place) {
  __builtin_prefetch(reinterpret_cast<void*>(reinterpret_cast<std::uintptr_t>(place) + BLCKSZ));
}

}  // namespace

Pages::Pages(const Leaf& leaf, WeightType weight_type, const Addresses& skipped, std::size_t part)
    : leaf_(leaf), weight_type_(weight_type), skipped_(skipped), part_(part) {
  call_postgres([this] {
    scan_ = reinterpret_cast<HeapScanDesc>(begin_table_scan(leaf_.plan, leaf_.shared));
    if ((scan_->rs_base.rs_flags & SO_ALLOW_PAGEMODE) == 0) {
      elog(ERROR, "a sweep needs an MVCC snapshot");
    }
    // NOLINTNEXTLINE(bugprone-implicit-widening-of-multiplication-result): PostgreSQL's macro
    memory_ = AllocSetContextCreate(CurrentMemoryContext, "sweep", ALLOCSET_DEFAULT_SIZES);
  });
  tuple_.t_tableOid = RelationGetRelid(leaf.table());
}

bool Pages::next() {
  return call_postgres([this] {
    CHECK_FOR_INTERRUPTS();
    if (!read_page()) {
      table_endscan(&scan_->rs_base);
      MemoryContextDelete(memory_);
      return false;
    }
    MemoryContextReset(memory_);
    leave_out_skipped();
    if (leaf_.has_conditions() || !leaf_.weight_column.is_usable()) {
      evaluate_weights();
    } else {
      read_weights();
    }
    return true;
  });
}

// The scan returns a page's first visible row, and has a list of them all. Moving its position to
// the last of them makes it go on to the next page.
bool Pages::read_page() {
  if (!table_scan_getnextslot(&scan_->rs_base, ForwardScanDirection, leaf_.slot())) {
    return false;
  }
  page_ = BufferGetPage(scan_->rs_cbuf);
  ItemPointerSetBlockNumber(&tuple_.t_self, scan_->rs_cblock);
  size_ = scan_->rs_ntuples;
  scan_->rs_cindex = scan_->rs_ntuples - 1;
  std::copy_n(scan_->rs_vistuples, size_, offsets_.begin());
  visible_rows_ += size_;
  constexpr std::size_t kCacheLine = 64;
  for (std::size_t at = 0; at < SizeOfPageHeaderData + size_ * sizeof(ItemIdData);
       at += kCacheLine) {
    prefetch_on_next_page(page_ + at);
  }
  count_rows_returned(leaf_.table(), size_ - 1);
  return true;
}

void Pages::leave_out_skipped() {
  const std::uint64_t first = slot_at(scan_->rs_cblock, FirstOffsetNumber);
  for (auto slot = skipped_.lower_bound({part_, first});
       slot != skipped_.end() && *slot < Address{part_, first + kSlotsPerPage}; ++slot) {
    const auto offset = static_cast<OffsetNumber>(slot->place - first + FirstOffsetNumber);
    size_ = std::remove(offsets_.begin(), offsets_.begin() + size_, offset) - offsets_.begin();
  }
}

void Pages::read_weights() {
  // Copies, which the stores cannot be thought to change.
  const ColumnReader read = leaf_.weight_column;
  const std::size_t size = size_;
  Page page = page_;
  const auto read_all = [&](auto reader) {
    for (std::size_t row = 0; row < size; ++row) {
      HeapTupleHeader tuple = header_at(page, offsets_[row]);
      prefetch_on_next_page(tuple->t_bits);
      prefetch_on_next_page(tuple->t_bits + read.usual_offset());
      weights_[row] = or_zero(reader(tuple));
    }
  };
  if (read.is_fixed_word()) {
    read_all([read](HeapTupleHeader tuple) { return read.fixed_word(tuple); });
  } else {
    read_all(read);
  }
}

void Pages::evaluate_weights() {
  std::size_t kept = 0;
  for (std::size_t row = 0; row < size_; ++row) {
    CHECK_FOR_INTERRUPTS();
    store_in_slot(offsets_[row]);
    prefetch_on_next_page(tuple_.t_data->t_bits);
    if (!leaf_.qualifies()) {
      continue;
    }
    Datum& weight = weights_[kept];
    offsets_[kept++] = offsets_[row];
    if (leaf_.weight_column.is_usable()) {
      weight = or_zero(leaf_.weight_column(tuple_.t_data));
      continue;
    }
    weight = or_zero(leaf_.evaluate(leaf_.weight));
    if (weight != 0 && weight_type_ == WeightType::kNumeric) {
      weight = copy_for_page(weight, short_numerics_[kept - 1]);
    }
  }
  size_ = kept;
}

Datum Pages::copy_for_page(Datum numeric, ShortNumeric& room) const {
  const auto* value = reinterpret_cast<const varlena*>(DatumGetPointer(numeric));
  if (!VARATT_IS_EXTERNAL(value) && VARSIZE_ANY(value) <= sizeof room) [[likely]] {
    return PointerGetDatum(std::memcpy(&room, value, VARSIZE_ANY(value)));
  }
  MemoryContext previous = MemoryContextSwitchTo(memory_);
  numeric = datumCopy(numeric, false, -1);
  MemoryContextSwitchTo(previous);
  return numeric;
}

void Pages::store_in_slot(OffsetNumber offset) {
  leaf_.begin_row();
  tuple_.t_data = header_at(page_, offset);
  tuple_.t_len = ItemIdGetLength(PageGetItemId(page_, offset));
  ItemPointerSetOffsetNumber(&tuple_.t_self, offset);
  ExecStoreBufferHeapTuple(&tuple_, leaf_.slot(), scan_->rs_cbuf);
}

Value Pages::evaluate_value(std::size_t row) {
  const NullableDatum value = call_postgres([&] {
    CHECK_FOR_INTERRUPTS();
    store_in_slot(offsets_[row]);
    return leaf_.evaluate(leaf_.value);
  });
  return {value.value, value.isnull};
}

}  // namespace cascade::pg

#include "pg/tables/indexed_table.hpp"

extern "C" {
#include <access/itup.h>
#include <access/relation.h>
#include <access/relscan.h>
#include <catalog/pg_index.h>
#include <storage/bufmgr.h>
#include <utils/rel.h>
}

namespace cascade::pg {
namespace {

ItemPointerData address_of(std::uint64_t slot) {
  const auto block = static_cast<BlockNumber>(slot / kSlotsPerPage);
  const auto offset = static_cast<OffsetNumber>(slot % kSlotsPerPage + FirstOffsetNumber);
  ItemPointerData address;
  ItemPointerSet(&address, block, offset);
  return address;
}

std::uint64_t slot_of(ItemPointer address) {
  return slot_at(ItemPointerGetBlockNumber(address), ItemPointerGetOffsetNumber(address));
}

// A compressed numeric is unpacked in the row's memory.
Datum unpacked(Datum weight, WeightType type, const Leaf& leaf) {
  if (type != WeightType::kNumeric) {
    return weight;
  }
  const MemoryScope scope(leaf.plan->ps.ps_ExprContext->ecxt_per_tuple_memory);
  return call_postgres([=] { return PointerGetDatum(PG_DETOAST_DATUM_PACKED(weight)); });
}

bool step(IndexScanDesc walk, ScanDirection direction) {
  return call_postgres([=] { return index_getnext_tid(walk, direction) != nullptr; });
}

void restart(IndexScanDesc walk) {
  call_postgres([walk] {
    ScanKeyData not_null;
    ScanKeyEntryInitialize(&not_null, SK_ISNULL | SK_SEARCHNOTNULL, 1, InvalidStrategy, InvalidOid,
                           InvalidOid, InvalidOid, 0);
    index_rescan(walk, &not_null, 1, nullptr, 0);
  });
}

}  // namespace

bool IndexedTable::open(const List* leaves) {
  for (const Leaf* leaf : each<Leaf>(leaves)) {
    const BlockNumber pages =
        call_postgres([=] { return RelationGetNumberOfBlocks(leaf->table()); });
    if (pages == 0) {
      continue;
    }
    // The walks may pin a quarter of the buffers.
    const int buffers = RelationUsesLocalBuffers(leaf->table()) ? num_temp_buffers : NBuffers;
    if (!OidIsValid(leaf->index) || std::ssize(parts_) * kPinsOfAnIndexScan >= buffers / 4) {
      return false;
    }
    // This session may have dropped the index under an open cursor.
    Relation index = call_postgres([=] { return try_relation_open(leaf->index, AccessShareLock); });
    if (index == nullptr) {
      return false;
    }
    pages_ += pages;
    parts_.push_back({leaf, pages, index, nullptr, NoMovementScanDirection, false});
    if (!start_walk(parts_[parts_.size() - 1])) {
      return false;
    }
  }
  return true;
}

bool IndexedTable::start_walk(Part& part) {
  call_postgres([&] {
    part.walk = begin_index_scan(part.leaf->table(), part.index, part.leaf->snapshot(), 1);
    part.walk->xs_want_itup = true;
  });
  const bool descends = (part.index->rd_indoption[0] & INDOPTION_DESC) != 0;
  part.downwards = descends ? ForwardScanDirection : BackwardScanDirection;
  for (const ScanDirection direction :
       {descends ? BackwardScanDirection : ForwardScanDirection, part.downwards}) {
    restart(part.walk);
    part.has_entry = step(part.walk, direction);
    if (part.has_entry && !is_valid_weight(key_at(part), weight_type_)) {
      return false;
    }
  }
  return true;
}

Datum IndexedTable::key_at(const Part& part) const {
  part.leaf->begin_row();
  bool is_null;
  return unpacked(index_getattr(part.walk->xs_itup, 1, part.walk->xs_itupdesc, &is_null),
                  weight_type_, *part.leaf);
}

void IndexedTable::close() {
  call_postgres([this] {
    for (const Part& part : parts_) {
      ExecClearTuple(part.leaf->slot());
      index_endscan(part.walk);
      index_close(part.index, NoLock);
    }
  });
}

std::size_t IndexedTable::part_of(const Leaf* leaf) const {
  return std::find_if(parts_.begin(), parts_.end(),
                      [=](const Part& part) { return part.leaf == leaf; }) -
         parts_.begin();
}

IndexEntry IndexedTable::next_entry(std::size_t index) {
  Part& part = parts_[index];
  const NullableDatum key{part.has_entry ? key_at(part) : 0, !part.has_entry};
  // A negative key has come since we looked, so it is not visible, and no positive key follows.
  if (key.isnull || !is_valid_weight(key.value, weight_type_)) {
    return {};
  }
  IndexEntry entry{slot_of(&part.walk->xs_heaptid), read_weight(key, weight_type_)};
  part.has_entry = step(part.walk, part.downwards);
  return entry;
}

// Only one leaf's slot at a time keeps a heap page pinned.
const Leaf& IndexedTable::turn_to(std::size_t part) {
  const Leaf* leaf = parts_[part].leaf;
  if (current_ != nullptr && current_ != leaf) {
    ExecClearTuple(current_->slot());
  }
  current_ = leaf;
  leaf->begin_row();
  return *leaf;
}

// The entry points to the root of a HOT chain, and the slot is that of its visible version.
std::optional<std::uint64_t> IndexedTable::follow(std::size_t part, std::uint64_t pointer) {
  const bool found = call_postgres([&] {
    const Leaf& leaf = turn_to(part);
    IndexFetchTableData* fetch = parts_[part].walk->xs_heapfetch;
    ItemPointerData address = address_of(pointer);
    bool goes_on = false;
    const bool is_visible =
        table_index_fetch_tuple(fetch, &address, leaf.snapshot(), leaf.slot(), &goes_on, nullptr);
    table_index_fetch_reset(fetch);
    return is_visible && leaf.qualifies();
  });
  return found ? std::optional(slot_of(&current_->slot()->tts_tid)) : std::nullopt;
}

OwnedWeight IndexedTable::weigh(std::size_t part, std::uint64_t slot) {
  const NullableDatum weight = call_postgres([&] {
    const Leaf& leaf = turn_to(part);
    ItemPointerData address = address_of(slot);
    return table_tuple_fetch_row_version(leaf.table(), &address, leaf.snapshot(), leaf.slot()) &&
                   leaf.qualifies()
               ? leaf.evaluate(leaf.weight)
               : NullableDatum{0, true};
  });
  return weight.isnull
             ? OwnedWeight()
             : read_weight({unpacked(weight.value, weight_type_, *current_), false}, weight_type_);
}

Value IndexedTable::keep_value() {
  const NullableDatum value = call_postgres([this] { return current_->evaluate(current_->value); });
  const Value kept = keeper_.keep({value.value, value.isnull});
  if (keeper_.bytes() > MaxAllocSize) {
    fail_on_state_size();
  }
  return kept;
}

}  // namespace cascade::pg

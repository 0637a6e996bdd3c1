#include "pg/access/indexed_table.hpp"

#include <cfloat>

extern "C" {
#include <storage/bufmgr.h>
#include <utils/rel.h>
}

namespace cascade::pg {
namespace {

ItemPointerData pointer_to(std::uint64_t slot) {
  const auto block = static_cast<BlockNumber>(slot / kSlotsPerPage);
  const auto offset = static_cast<OffsetNumber>(slot % kSlotsPerPage + FirstOffsetNumber);
  ItemPointerData pointer;
  ItemPointerSet(&pointer, block, offset);
  return pointer;
}

std::uint64_t slot_of(ItemPointer pointer) {
  return slot_at(ItemPointerGetBlockNumber(pointer), ItemPointerGetOffsetNumber(pointer));
}

// A compressed numeric is unpacked in the row's memory. Can ereport.
Datum unpacked(Datum weight, WeightType type, const Leaf& leaf) {
  if (type != WeightType::kNumeric) {
    return weight;
  }
  MemoryContext previous = MemoryContextSwitchTo(leaf.context()->ecxt_per_tuple_memory);
  weight = PointerGetDatum(PG_DETOAST_DATUM_PACKED(weight));
  MemoryContextSwitchTo(previous);
  return weight;
}

bool fetch_version(const Leaf& leaf, std::uint64_t slot) {
  ItemPointerData pointer = pointer_to(slot);
  return table_tuple_fetch_row_version(leaf.table(), &pointer, leaf.snapshot(), leaf.slot());
}

}  // namespace

bool IndexedTable::open(const List* leaves, Weight constant,
                        const std::function<bool()>& may_go_on) {
  constant_ = constant;
  for (const Leaf* leaf : each<Leaf>(leaves)) {
    const BlockNumber pages =
        call_postgres([=] { return RelationGetNumberOfBlocks(leaf->table()); });
    if (pages > 0) {
      parts_.push_back({leaf, pages, {}, true, false});
      tally_.slots += leaf->own_plan != nullptr ? static_cast<double>(pages * kSlotsPerPage) : 0;
      tally_.pages_to_sweep += leaf->own_plan != nullptr ? 0 : pages;
    }
  }
  int pins = 0;
  for (Part& part : parts_) {
    if (!OidIsValid(part.leaf->walk.index)) {
      if (constant_.is_zero()) {
        return false;
      }
      continue;
    }
    // The walks may pin a quarter of the buffers.
    pins += kPinsOfAnIndexScan;
    if (pins > (RelationUsesLocalBuffers(part.leaf->table()) ? num_temp_buffers : NBuffers) / 4 ||
        !call_postgres([&] { return start_walk(part, may_go_on); })) {
      return false;
    }
  }
  return true;
}

// Bad weights lie at the ends of the index. So do the dead entries that would hold the threshold
// up, as in a queue that deletes what it draws.
bool IndexedTable::start_walk(Part& part, const std::function<bool()>& may_go_on) {
  IndexReader& reader = part.reader;
  const auto has_row = [&] {
    return part.leaf->qualifies() && part.leaf->passes(weighing_.filter);
  };
  const auto step_over = [&] {
    tally_.fetches += part.shares_work() ? 0 : 1;
    return may_go_on();
  };
  if (!reader.open(*part.leaf, constant_.is_zero())) {
    return false;
  }
  if (constant_.is_zero()) {
    reader.restart();
    while (reader.step_up() && !has_valid_key(part)) {
      turn_to(part.leaf);
      if ((reader.fetch() && has_row()) || !step_over()) {
        return false;
      }
    }
  }
  reader.restart();
  while ((part.has_entry = reader.step_down())) {
    turn_to(part.leaf);
    const bool is_visible = reader.fetch();
    if (is_visible && has_valid_key(part)) {
      break;
    }
    if ((is_visible && has_row()) || !step_over()) {
      return false;
    }
  }
  return true;
}

Datum IndexedTable::key_at(const Part& part) const {
  if (weighing_.type == WeightType::kNumeric) {
    part.leaf->begin_row();
  }
  return unpacked(part.reader.weight(), weighing_.type, *part.leaf);
}

bool IndexedTable::has_valid_key(const Part& part) const {
  return !constant_.is_zero() || is_valid_weight(key_at(part), weighing_.type);
}

// False if it is a bad weight.
[[gnu::always_inline]] inline bool IndexedTable::read_key(const Part& part, Weight& key) const {
  if (!constant_.is_zero()) {
    key = constant_.clone();
    return true;
  }
  if (weighing_.type == WeightType::kFloat8) {
    if (const double number = DatumGetFloat8(part.reader.weight());
        number > 0 && number <= DBL_MAX) {
      key = Weight::of(number);
      return true;
    }
  }
  const Datum datum = key_at(part);
  const bool is_valid = is_valid_weight(datum, weighing_.type);
  key = read_weight({datum, !is_valid}, weighing_.type).take();
  return is_valid;
}

// Fewer than wanted if the positive keys have ended. A bad key here is not that of a row: it has
// come since we looked, or was looked at.
std::span<const IndexedTable::Entry> IndexedTable::read_batch(Part& part, std::size_t wanted) {
  const std::size_t size = call_postgres([&] {
    CHECK_FOR_INTERRUPTS();
    if (std::exchange(part.is_paused, false)) {
      part.has_entry = part.reader.step_down();
    }
    std::size_t filled = 0;
    for (; filled < wanted && part.has_entry; part.has_entry = part.reader.step_down()) {
      Weight& key = batch_[filled].key;
      if (!read_key(part, key)) [[unlikely]] {
        continue;
      }
      if (key.is_zero()) {
        break;
      }
      batch_[filled++].pointer = slot_of(part.reader.pointer());
    }
    return filled;
  });
  (part.shares_work() ? tally_.rows_walked : tally_.entries) += static_cast<double>(size);
  return {batch_.data(), size};
}

// A reader that has run out holds nothing.
void IndexedTable::pause() {
  call_postgres([this] {
    for (Part& part : parts_) {
      if (part.reader.is_open() && part.has_entry && !std::exchange(part.is_paused, true)) {
        part.reader.pause();
      }
    }
  });
}

void IndexedTable::close() {
  call_postgres([this] {
    turn_to(nullptr);
    for (Part& part : parts_) {
      part.reader.close();
    }
  });
}

// Only one leaf's slot at a time keeps a heap page pinned.
void IndexedTable::turn_to(const Leaf* leaf) {
  if (current_ != nullptr && current_ != leaf) {
    ExecClearTuple(current_->slot());
  }
  current_ = leaf;
  if (leaf != nullptr) {
    leaf->begin_row();
  }
}

// The entry points to the root of a HOT chain, and the slot is that of its visible version.
std::optional<std::uint64_t> IndexedTable::follow(std::size_t index, std::uint64_t pointer) {
  Part& part = parts_[index];
  const bool found = call_postgres([&] {
    turn_to(part.leaf);
    return part.reader.fetch(pointer_to(pointer)) && part.leaf->qualifies() &&
           part.leaf->passes(weighing_.filter);
  });
  tally_.fetches += found && part.shares_work() ? 0 : 1;
  return found ? std::optional(slot_of(&part.leaf->slot()->tts_tid)) : std::nullopt;
}

OwnedWeight IndexedTable::weigh(std::size_t part, std::uint64_t slot) {
  const Leaf& leaf = *parts_[part].leaf;
  const double is_evidence = leaf.own_plan != nullptr ? 1 : 0;
  // Each miss takes such a walk further, so it ends after far fewer tries than it has rows.
  const bool is_free = parts_[part].shares_work() &&
                       tally_.rows_walked < static_cast<double>(most_entries_of_a_walk());
  tally_.fetches += is_free ? 0 : 1;
  tally_.tries += is_evidence;
  const NullableDatum weight = call_postgres([&]() -> NullableDatum {
    turn_to(&leaf);
    if (!fetch_version(leaf, slot) || !leaf.qualifies()) {
      return {0, true};
    }
    tally_.hits += is_evidence;
    const NullableDatum found =
        leaf.passes(weighing_.filter) ? leaf.evaluate(weighing_.weight) : NullableDatum{0, true};
    return {found.isnull ? 0 : unpacked(found.value, weighing_.type, leaf), found.isnull};
  });
  return read_weight(weight, weighing_.type);
}

Address IndexedTable::address_of_found() const {
  return {current_->number, slot_of(&current_->slot()->tts_tid)};
}

const Leaf& IndexedTable::fetch(Address address) {
  call_postgres([&] {
    turn_to(static_cast<Leaf*>(list_nth(all_leaves_, static_cast<int>(address.part))));
    if (!fetch_version(*current_, address.place)) {
      elog(ERROR, "a row that was visible has gone");
    }
  });
  return *current_;
}

}  // namespace cascade::pg

// The leaves of a scan and their indexes, as the table that core/probes/probes.hpp asks for. A
// slot is a line pointer, and holds a row if that very version is visible and meets the conditions.
//
// Every visible row had its page and its index entry before the snapshot was taken, and our lock on
// the table keeps its pages from being truncated. An entry that VACUUM has removed since we read it
// can lead only to a newer row, which is not visible. The scan keys are among the conditions, so
// they hide no row from the walk.
//
// If all rows weigh the same, each entry has that key. A leaf then needs no index: its walk stands
// at that weight for ever, and all its rows are light.
#pragma once

#include <functional>

#include "pg/access/index_reader.hpp"
#include "pg/access/pages.hpp"

namespace cascade::pg {

// After an exception, the resource owner releases what this holds.
class IndexedTable {
 public:
  // What the probes have cost, and what they have learnt of the leaves that have plans of their
  // own.
  struct Tally {
    double fetches;  // that those plans would not have made
    double entries;  // likewise
    double rows_walked;
    double tries;
    double hits;
    double slots;
    double pages_to_sweep;  // in the other leaves
  };

  IndexedTable(const List* all_leaves, const Weighing& weighing)
      : all_leaves_(all_leaves), weighing_(weighing) {}

  // False if a leaf has rows but no usable index, or a row has a bad weight. may_go_on() is asked
  // after each entry that is stepped over.
  bool open(const List* leaves, Weight constant, const std::function<bool()>& may_go_on);
  void close();

  // Holds no page of an index until more entries are read.
  void pause();

  bool has_equal_weights() const { return !constant_.is_zero(); }
  const Tally& tally() const { return tally_; }

  std::size_t parts() const { return parts_.size(); }
  std::size_t number(std::size_t part) const { return parts_[part].leaf->number; }
  std::uint64_t slots(std::size_t part) const { return parts_[part].pages * kSlotsPerPage; }
  std::optional<std::uint64_t> follow(std::size_t index, std::uint64_t pointer);
  OwnedWeight weigh(std::size_t part, std::uint64_t slot);

  template <class Take>
  void read_entries(std::size_t index, std::size_t count, Take take) {
    Part& part = parts_[index];
    if (!part.reader.is_open()) {
      if (std::exchange(part.has_entry, false)) {
        take(IndexEntry{0, OwnedWeight(constant_.clone())});
      }
      return;
    }
    for (std::size_t wanted; count > 0; count -= wanted) {
      wanted = std::min(count, kBatch);
      const std::span<const Entry> batch = read_batch(part, wanted);
      for (const Entry& entry : batch) {
        take(IndexEntry{entry.pointer, OwnedWeight(entry.key)});
      }
      if (batch.size() < wanted) {
        return take(IndexEntry{});
      }
    }
  }

  // The leaf whose slot has the row that was found last.
  const Leaf& found() const { return *current_; }

  Address address_of_found() const;

  // Finds a row that is known to be there.
  const Leaf& fetch(Address address);

 private:
  static constexpr std::size_t kBatch = 128;

  struct Entry {
    std::uint64_t pointer;
    Weight key;  // for the taker to own
  };

  struct Part {
    const Leaf* leaf;
    BlockNumber pages;
    IndexReader reader;
    bool has_entry;  // the reader is at an entry that has yet to be handed on
    bool is_paused;

    bool shares_work() const { return leaf->walk.shares_work; }
  };

  bool start_walk(Part& part, const std::function<bool()>& may_go_on);
  bool has_valid_key(const Part& part) const;
  Datum key_at(const Part& part) const;
  bool read_key(const Part& part, Weight& key) const;
  std::span<const Entry> read_batch(Part& part, std::size_t wanted);
  void turn_to(const Leaf* leaf);

  const List* all_leaves_;
  Weighing weighing_;
  Weight constant_;  // zero if the weights differ
  std::array<Entry, kBatch> batch_;
  Array<Part> parts_;
  Tally tally_{};
  const Leaf* current_ = nullptr;
};

}  // namespace cascade::pg

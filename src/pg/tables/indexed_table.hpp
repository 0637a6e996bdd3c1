// The leaves of a scan and their indexes, as the table that core/probes/probes.hpp asks for. A
// slot is a line pointer, and holds a row if that very version is visible and meets the conditions.
//
// Every visible row had its page and its index entry before the snapshot was taken, and our lock on
// the table keeps its pages from being truncated. An entry that VACUUM has removed since we read it
// can lead only to a newer row, which is not visible.
#pragma once

#include "pg/tables/pages.hpp"

namespace cascade::pg {

// After an exception, the resource owner releases what this holds.
class IndexedTable {
 public:
  IndexedTable(WeightType weight_type, const ValueType& value_type)
      : weight_type_(weight_type), keeper_(value_type) {}

  // False if a leaf has rows but no usable index, or an index has a bad weight at an end. That may
  // be dead or filtered out, and only a sweep can tell.
  bool open(const List* leaves);
  void close();

  std::uint64_t pages() const { return pages_; }

  // Past the last part, if the leaf is empty.
  std::size_t part_of(const Leaf* leaf) const;

  std::size_t parts() const { return parts_.size(); }
  std::uint64_t slots(std::size_t part) const { return parts_[part].pages * kSlotsPerPage; }
  IndexEntry next_entry(std::size_t index);
  std::optional<std::uint64_t> follow(std::size_t part, std::uint64_t pointer);
  OwnedWeight weigh(std::size_t part, std::uint64_t slot);
  Value keep_value();

 private:
  struct Part {
    const Leaf* leaf;
    BlockNumber pages;
    Relation index;
    IndexScanDesc walk;
    ScanDirection downwards;
    bool has_entry;  // the walk is at an entry that next_entry() has yet to return
  };

  bool start_walk(Part& part);
  Datum key_at(const Part& part) const;
  const Leaf& turn_to(std::size_t part);

  WeightType weight_type_;
  ValueKeeper keeper_;
  Array<Part> parts_;
  std::uint64_t pages_ = 0;
  const Leaf* current_ = nullptr;
};

}  // namespace cascade::pg

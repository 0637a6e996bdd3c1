// What a table must provide to be drawn from: sequences of items, such as the children of a B-tree
// page, its entries, or the pages of a heap. An item opens into further sequences, or into a row.
// The rows that the query sees do not change, and each is under exactly one item of a sequence's
// parts.
#pragma once

#include "core/draws/ceiling.hpp"
#include "core/exact/array.hpp"

namespace cascade {

// Names a row. What the bits mean is the table's business.
using Place = std::uint64_t;

class Items;

// Told what an item has opened into.
class Parts {
 public:
  // They must outlive the Regions.
  virtual void add(Items& items) = 0;

  // A row that the query sees, and that has not been drawn.
  virtual void add_row(Place place, OwnedWeight weight) = 0;

 protected:
  ~Parts() = default;
};

class Items {
 public:
  std::uint32_t size() const { return size_; }

  // The most rows that one item can hold.
  std::uint64_t capacity() const { return capacity_; }

  // For the rows under some of the items, of which there is at least one. Only an item with no
  // ceiling may hold more than its capacity.
  virtual Ceiling ceiling(std::uint32_t first, std::uint32_t count) = 0;

  // Called at most once for each item. The parts may have room for more rows than it can hold.
  virtual void open(std::uint32_t item, Parts& parts) = 0;

 protected:
  Items(std::uint32_t size, std::uint64_t capacity) : size_(size), capacity_(capacity) {}
  ~Items() = default;

 private:
  std::uint32_t size_;
  std::uint64_t capacity_;
};

}  // namespace cascade

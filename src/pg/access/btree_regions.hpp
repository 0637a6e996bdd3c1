// Presents a B-tree as regions for probes. Opening the tree gives the children of its root, opening
// a child gives its own children, a leaf page gives its entries, and an entry gives a row.
//
// Every entry that the snapshot can see existed before we began, and stays. Pages may split and be
// deleted meanwhile, but that moves keys only to the right. So a region is a range of keys,
// (low, high], together with a block at or to the left of where they now are. Opening it moves
// right until it has passed `high`, and keeps only what lies in the range. No page is reused while
// a snapshot that was taken before its deletion is still there, and ours is.
//
// An entry that VACUUM has removed since we copied it can lead only to a newer row, which is not
// visible. The index's conditions are among the query's, so they hide no row.
#pragma once

#include "pg/access/index_page.hpp"
#include "pg/access/key_ceilings.hpp"
#include "pg/access/prospector.hpp"

namespace cascade::pg {

// The whole tree, as a single item. Its methods throw. What it opens lives in CurrentMemoryContext.
// After an exception, the resource owner releases what it holds.
class BTreeRegions final : public Items {
 public:
  BTreeRegions(const Heap& heap, const IndexKeys& keys, KeyCeilings ceilings,
               Prospector& prospector);

  Ceiling ceiling(std::uint32_t /*first*/, std::uint32_t /*count*/) override {
    return Ceiling::none();
  }
  void open(std::uint32_t item, Parts& parts) override;

 private:
  class LeafEntries;
  class Children;
  class Entries;

  // A range lies between two separators. A null separator leaves that end unbounded.
  struct KeyRange {
    IndexTuple low;
    IndexTuple high;
  };

  // These can ereport.
  void open_range(BlockNumber block, std::uint32_t level, KeyRange range, Parts& parts);
  Items* children_of(IndexPage& page, std::uint32_t level, KeyRange range);
  Items* entries_of(IndexPage& page, KeyRange range);
  bool fetch(ItemPointerData entry, bool& is_dead_to_all) const;
  std::uint64_t capacity_at(std::uint32_t level) const;

  const Heap& heap_;
  const IndexKeys& keys_;
  KeyCeilings ceilings_;
  Prospector& prospector_;
  bool has_posting_lists_ = false;
  bool tidies_ = true;
};

}  // namespace cascade::pg

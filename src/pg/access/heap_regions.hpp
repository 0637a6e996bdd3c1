// A heap as regions, for a weight that has one ceiling for all of its rows. It opens into pages,
// and a page into its line pointers.
//
// Every visible row had its page and its line pointer before the snapshot was taken, and keeps
// them. Our lock on the table keeps its pages from being truncated.
#pragma once

#include "pg/access/prospector.hpp"

namespace cascade::pg {

// Its methods throw. What it opens lives in CurrentMemoryContext.
class HeapRegions final : public Items {
 public:
  HeapRegions(const Heap& heap, BlockNumber pages, Ceiling ceiling, Prospector& prospector)
      : Items(pages, kRowsPerPage), heap_(heap), ceiling_(ceiling), prospector_(prospector) {}

  Ceiling ceiling(std::uint32_t /*first*/, std::uint32_t /*count*/) override { return ceiling_; }
  void open(std::uint32_t block, Parts& parts) override;

 private:
  class LinePointers;

  const Heap& heap_;
  Ceiling ceiling_;
  Prospector& prospector_;
};

}  // namespace cascade::pg

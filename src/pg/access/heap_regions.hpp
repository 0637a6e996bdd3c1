// Presents a heap as regions for probes, when the weight has one ceiling for all rows. Opening the
// heap gives its pages, and opening a page gives its line pointers.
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

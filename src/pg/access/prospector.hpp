// What the regions of a heap or a B-tree ask of the node that draws from them.
#pragma once

#include "pg/access/heap.hpp"

namespace cascade::pg {

class Prospector {
 public:
  // The heap's slot has a visible row. Adds it, if the query keeps it. Throws.
  virtual void judge(const Heap& heap, Parts& parts) = 0;

  // These count the work of one run.
  std::uint64_t pages_opened = 0;
  std::uint64_t rows_fetched = 0;
  std::uint64_t rows_tidied = 0;

  // Each entry that is dead to all adds to this, and each other one takes from it.
  int untidiness = 0;

 protected:
  ~Prospector() = default;
};

}  // namespace cascade::pg

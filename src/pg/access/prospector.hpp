// What the regions of a heap or a B-tree ask of the node that draws from them.
#pragma once

#include "pg/access/heap.hpp"

namespace cascade::pg {

class Prospector {
 public:
  // Called with a visible row in the heap's slot. Adds the row to `parts` if the query keeps it.
  // Throws.
  virtual void judge(const Heap& heap, Parts& parts) = 0;

  // These count the work of one run.
  std::uint64_t pages_opened = 0;
  std::uint64_t rows_fetched = 0;
  std::uint64_t rows_tidied = 0;

  // A score that rises with each entry that is dead to all transactions, and falls with each other
  // entry. When it is high, the dead entries are marked (dead_entries.hpp).
  int untidiness = 0;

 protected:
  ~Prospector() = default;
};

}  // namespace cascade::pg

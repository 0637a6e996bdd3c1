// What the nodes that read every row have in common: their heaps, and how processes share them.
#pragma once

#include "pg/access/pages.hpp"

namespace cascade::pg {

struct SharedSweep;

// The base of the executor state of those nodes.
struct Sweeper {
  CustomScanState scan;
  HeapScans heaps;
  SweepCounts counts;
  SharedSweep* shared;
  // The bytes of a batch's orders. The leader sets them before a run, and workers get a copy.
  std::span<const char> orders;

  static Sweeper* of(void* node) { return static_cast<Sweeper*>(node); }

  // In a worker, this moves the counts to shared memory. In the leader, it collects them from
  // there.
  void pool_counts();
};

// EXPLAIN does not give the reason here. The planner gives it in a notice, unless the plan was
// cached.
inline void explain_reading_every_row(ExplainState* output) {
  ExplainPropertyText("Reads", "every row", output);
}

// Sets the methods by which processes share a Sweeper.
void add_parallel_methods(CustomExecMethods& methods);

}  // namespace cascade::pg

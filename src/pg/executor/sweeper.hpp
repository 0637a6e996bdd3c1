// What the nodes that read every row have in common: their heaps, and how processes share them.
#pragma once

#include "pg/access/pages.hpp"

namespace cascade::pg {

struct SharedSweep;

// A node's state begins with this.
struct Sweeper {
  CustomScanState scan;
  HeapScans heaps;
  SweepCounts counts;
  SharedSweep* shared;
  // The leader sets these before a run, and each worker is given a copy.
  std::span<const char> orders;

  static Sweeper* of(void* node) { return static_cast<Sweeper*>(node); }

  // In a worker, moves the counts to where the leader will find them. In the leader, collects
  // those.
  void pool_counts();
};

// The planner has said why, unless the plan is a cached one.
inline void explain_reading_every_row(ExplainState* output) {
  ExplainPropertyText("Reads", "every row", output);
}

// Sets the methods by which processes share a Sweeper.
void add_parallel_methods(CustomExecMethods& methods);

}  // namespace cascade::pg

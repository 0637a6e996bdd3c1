// The heaps under a plan node of ours, in the executor. All of this can ereport.
#pragma once

#include "pg/access/heap.hpp"

namespace cascade::pg {

class HeapScans {
 public:
  // The node's one child is PlannedHeaps::scans(). A node that reads few rows compiles nothing.
  void begin(CustomScanState* node, int flags, bool reads_few_rows);
  void rescan(CustomScanState* node) const;
  void end() const;

  // Less those that were pruned at the start. NIL too if begin() was never called.
  const List* all() const { return heaps_; }
  const Heap& numbered(int number) const { return *by_number_[number]; }

  // Those that the parameters' present values leave to be read.
  List* wanted() const;

  // Whether the executor is rechecking one of their rows, after a concurrent update. If so, the
  // sequential scans run after all, and give that row if it still qualifies.
  bool are_being_rechecked() const;
  PlanState* scans() const { return scans_; }

  // Shows the tables and their conditions. `ancestors` includes the node that EXPLAIN is at.
  void explain(List* ancestors, ExplainState* output) const;

 private:
  void add(CustomScanState* node, PlanState* plan, int number, int jit_flags);

  PlanState* scans_;
  List* heaps_;
  Heap** by_number_;
};

// A list of relations' names, if there are any. InvalidOid is passed over.
void explain_names(const char* label, const List* relations, ExplainState* output);

// Only under ANALYZE.
void explain_count(const char* label, std::uint64_t count, ExplainState* output);

}  // namespace cascade::pg

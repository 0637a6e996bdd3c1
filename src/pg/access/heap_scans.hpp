// The heaps under a plan node of ours, in the executor. All of this can ereport.
#pragma once

#include "pg/access/heap.hpp"

namespace cascade::pg {

class HeapScans {
 public:
  // The node's one child must come from PlannedHeaps::scans(). If the node reads few rows, JIT
  // compiles nothing for it.
  void begin(CustomScanState* node, int flags, bool reads_few_rows);
  void rescan(CustomScanState* node) const;
  void end() const;

  // The heaps that were not pruned when the executor started. NIL if begin() was never called.
  const List* all() const { return heaps_; }
  const Heap& numbered(int number) const { return *by_number_[number]; }

  // The heaps that this run has to read, after run-time pruning and one-time filters.
  List* wanted() const;

  // Whether the executor is rechecking a row of these heaps after a concurrent update
  // (EvalPlanQual). If so, the sequential scans do run, and return that row if it still qualifies.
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

// Shows the relations' names, leaving out InvalidOid. Shows nothing if there are none.
void explain_names(const char* label, const List* relations, ExplainState* output);

// Shows the count, but only under EXPLAIN ANALYZE.
void explain_count(const char* label, std::uint64_t count, ExplainState* output);

}  // namespace cascade::pg

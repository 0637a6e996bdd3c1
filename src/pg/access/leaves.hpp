// The leaves under a plan node of ours, in the executor. All of this can ereport.
#pragma once

#include "pg/access/leaf.hpp"

namespace cascade::pg {

// For EXPLAIN ANALYZE, over all runs.
struct ScanCounts {
  std::uint64_t probes;
  std::uint64_t index_entries;
  std::uint64_t rows_swept;
  std::uint64_t flushes;
  bool gave_up;
};

class Leaves {
 public:
  // The node's custom_plans are PlannedLeaves::paths(), and then any others, which are set up too.
  // Probes read too few rows to repay compiling, so nothing is compiled for them.
  void begin(CustomScanState* node, int flags, bool probes);
  void rescan(CustomScanState* node) const;
  void end(CustomScanState* node) const;

  // Less those that were pruned at the start.
  const List* all() const { return leaves_; }

  // Those that the parameters' present values leave to be read.
  List* wanted() const;

  // Whether the executor is rechecking one of their rows, after a concurrent update. If so, the
  // sequential scans run after all, and give that row if it still qualifies, as LeafEntry has it.
  bool are_being_rechecked() const;
  PlanState* scans() const { return scans_; }

  void explain(CustomScanState* node, List* ancestors, ExplainState* output) const;

 private:
  void add(CustomScanState* node, PlanState* plan, int jit_flags);
  void add_others(CustomScanState* node, int flags) const;

  PlanState* scans_;
  List* leaves_;
};

void explain_count(const char* label, std::uint64_t count, ExplainState* output);
void explain_counts(const ScanCounts& counts, bool probes, ExplainState* output);

}  // namespace cascade::pg

// The scan node's state in the executor.
#pragma once

#include "pg/access/probing.hpp"
#include "pg/executor/sample/node.hpp"
#include "pg/executor/sample/sweep.hpp"

namespace cascade::pg {

struct SharedSweep;

struct SampleScan {
  CustomScanState scan;
  ScanJob job;
  Leaves leaves;
  bool probes;
  ProbeBudget budget;
  MemoryContext run_context;
  bool has_begun;
  Sweep* sweep;
  ScanCounts counts;
  SharedSweep* shared;
  const Addresses* skipped;  // the rows that the probes above this sweep have drawn, or null

  static SampleScan* of(PlanState* scan) { return reinterpret_cast<SampleScan*>(scan); }
  static SampleScan* of(CustomScanState* scan) { return of(&scan->ss.ps); }
};

// The result of the node's one call. It and all else go into CurrentMemoryContext. Throws.
NullableDatum run_probes(SampleScan& node, const List* leaves);

// Sets the methods by which processes share a sweep.
void add_parallel_methods(CustomExecMethods& methods);

// Whether a sweep's workers can be told to leave out this many rows.
bool can_share_skipped(const SampleScan& sweep, std::size_t rows);

// The rows that this process leaves out. Throws.
const Addresses& rows_to_skip(const SampleScan& sweep);

// Moves the counts to where the leader will find them.
void report_counts(SampleScan& sweep);

}  // namespace cascade::pg

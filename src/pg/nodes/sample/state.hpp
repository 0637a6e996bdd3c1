// The scan node's state in the executor.
#pragma once

#include "pg/nodes/sample/job.hpp"
#include "pg/nodes/sample/node.hpp"

namespace cascade::pg {

struct SharedSweep;

struct SampleScan {
  CustomScanState scan;
  ScanJob job;       // its leaves are those of the present run
  PlanState* child;  // of custom_plans
  List* leaves;      // in the order of the child's scans
  MemoryContext run_context;
  bool has_run;
  ScanCounts counts;
  SharedSweep* shared;

  static SampleScan* of(CustomScanState* scan) { return reinterpret_cast<SampleScan*>(scan); }
};

void explain_scan(CustomScanState* scan, List* ancestors, ExplainState* output);

// Sets the methods by which processes share a sweep.
void add_parallel_methods(CustomExecMethods& methods);

// Adds to what the leader will report.
void report_rows_swept(SharedSweep* shared, std::uint64_t rows);

}  // namespace cascade::pg

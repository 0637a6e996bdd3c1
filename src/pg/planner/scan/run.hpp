// One run of a scan: probes if there are any, then a sweep if there is need, then the result.
#pragma once

#include "core/exact/generator.hpp"
#include "pg/planner/scan/leaf.hpp"

namespace cascade::pg {

// For EXPLAIN ANALYZE, over all runs.
struct ScanCounts {
  std::uint64_t probes;
  std::uint64_t index_entries;
  std::uint64_t rows_swept;
  bool gave_up;
};

struct ScanJob {
  ScanCall call;
  ValueType value_type;
  List* leaves;
  List* parameters;  // ExprStates, to be evaluated in this context:
  ExprContext* expressions;
  bool may_probe;
  mutable std::optional<Generator> generator;  // for all runs, as for an aggregate
};

// What the aggregate would return. It and all else go into CurrentMemoryContext. Throws.
NullableDatum run_scan(const ScanJob& job, ScanCounts& counts);

}  // namespace cascade::pg

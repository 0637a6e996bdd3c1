// Outside boundary(), nothing here throws or has a destructor.
#include "pg/access/planned_leaves.hpp"
#include "pg/base/boundary.hpp"
#include "pg/base/catalog.hpp"
#include "pg/base/custom_scans.hpp"
#include "pg/executor/sample/state.hpp"
#include "pg/executor/settings.hpp"

namespace cascade::pg {
namespace {

ValueType type_of(Expr* expression) {
  return boundary([=] { return ValueType::of(exprType(as_node(expression))); });
}

ScanJob job_of(const List* columns) {
  auto* keys = static_cast<ValueType*>(palloc(list_length(columns) * sizeof(ValueType)));
  auto* calls = static_cast<CallJob*>(palloc(list_length(columns) * sizeof(CallJob)));
  std::size_t key_count = 0;
  std::size_t call_count = 0;
  int next_column = 0;
  for (const TargetEntry* column : each<TargetEntry>(columns)) {
    if (!IsA(column->expr, Aggref)) {
      keys[key_count++] = type_of(column->expr);
      ++next_column;
      continue;
    }
    const Aggref* aggregate = castNode(Aggref, column->expr);
    require_right_to_call(aggregate->aggfnoid);
    const std::optional<ScanCall> call = ScanCall::of(aggregate);
    if (!call) {
      elog(ERROR, "aggregate %u cannot be computed by a scan", aggregate->aggfnoid);
    }
    const ValueType type =
        call->arguments() > 0 ? type_of(call->argument(kValueArgument)) : ValueType();
    new (&calls[call_count++]) CallJob{*call, next_column, type, key_count > 0, std::nullopt};
    next_column += list_length(call->columns());
  }
  return {{keys, key_count}, {calls, call_count}};
}

void begin_scan(CustomScanState* scan, EState* /*estate*/, int flags) {
  SampleScan* self = SampleScan::of(scan);
  const CustomScan* plan = castNode(CustomScan, scan->ss.ps.plan);
  const auto method = static_cast<ScanMethod>(linitial_int(options_of(scan)));
  self->job = job_of(plan->custom_scan_tlist);
  self->probes = method != ScanMethod::kSweep;
  self->budget.is_forced = method == ScanMethod::kForcedProbe;
  self->budget.likely_k = static_cast<std::uint64_t>(self->job.calls[0].call.expected_k());
  self->budget.limit = probe_limit;
  self->run_context = new_memory_context("weighted sample");
  self->leaves.begin(scan, flags, self->probes);
}

bool compute_row(SampleScan& self, TupleTableSlot* row) {
  if (!std::exchange(self.has_begun, true)) {
    const MemoryScope scope(self.run_context);
    const List* leaves = call_postgres([&] { return self.leaves.wanted(); });
    if (self.probes) {
      const NullableDatum result = run_probes(self, leaves);
      row->tts_values[0] = result.value;
      row->tts_isnull[0] = result.isnull;
      return true;
    }
    self.sweep =
        create_in<Sweep>(self.run_context, self.job, leaves, rows_to_skip(self), self.counts);
  }
  const MemoryScope scope(self.scan.ss.ps.ps_ExprContext->ecxt_per_tuple_memory);
  return self.sweep != nullptr && self.sweep->next_row(row->tts_values, row->tts_isnull);
}

// Only a node of one row has HAVING.
TupleTableSlot* next_sample(CustomScanState* scan) {
  SampleScan* self = SampleScan::of(scan);
  PlanState* node = &scan->ss.ps;
  TupleTableSlot* row = ExecClearTuple(scan->ss.ss_ScanTupleSlot);
  ResetExprContext(node->ps_ExprContext);
  const bool has_row = boundary([=] { return compute_row(*self, row); });
  report_counts(*self);
  return has_row ? filter_and_project(scan) : nullptr;
}

void end_run(SampleScan* self) {
  if (self->sweep != nullptr) {
    std::exchange(self->sweep, nullptr)->close();
  }
  self->has_begun = false;
  MemoryContextReset(self->run_context);
}

void restart_scan(CustomScanState* scan) {
  end_run(SampleScan::of(scan));
  SampleScan::of(scan)->leaves.rescan(scan);
}

void end_scan(CustomScanState* scan) {
  end_run(SampleScan::of(scan));
  SampleScan::of(scan)->leaves.end(scan);
}

void explain_scan(CustomScanState* scan, List* ancestors, ExplainState* output) {
  const SampleScan* self = SampleScan::of(scan);
  ExplainPropertyText("Method", self->probes ? "probe" : "sweep", output);
  self->leaves.explain(scan, ancestors, output);
  explain_counts(self->counts, self->probes, output);
  if (!self->job.keys.empty()) {
    explain_count("Flushes", self->counts.flushes, output);
  }
}

const CustomExecMethods kScanExecMethods = [] {
  CustomExecMethods methods{};
  methods.CustomName = kSampleScanName;
  methods.BeginCustomScan = begin_scan;
  methods.ExecCustomScan = next_sample;
  methods.EndCustomScan = end_scan;
  methods.ReScanCustomScan = restart_scan;
  methods.ExplainCustomScan = explain_scan;
  add_parallel_methods(methods);
  return methods;
}();

Node* create_scan_state(CustomScan* /*plan*/) {
  return new_custom_state<SampleScan>(kScanExecMethods);
}

}  // namespace

const CustomScanMethods kSampleScanMethods = {kSampleScanName, create_scan_state};

}  // namespace cascade::pg

// Outside boundary(), nothing here throws or has a destructor.
#include "pg/executor/sample/node.hpp"

#include "pg/base/boundary.hpp"
#include "pg/base/custom_scans.hpp"
#include "pg/executor/sample/drawn.hpp"
#include "pg/executor/sample/sweep.hpp"
#include "pg/executor/sweeper.hpp"

namespace cascade::pg {
namespace {

struct SampleScan : Sweeper {
  ScanJob job;
  MemoryContext run_context;
  Sweep* sweep;

  static SampleScan* of(void* node) { return static_cast<SampleScan*>(node); }
};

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
    const ScanCall call = ScanCall::to_run(castNode(Aggref, column->expr));
    const ValueType type =
        call.arguments() > 0 ? type_of(call.argument(kValueArgument)) : ValueType();
    new (&calls[call_count++]) CallJob{call, next_column, type, key_count > 0, std::nullopt};
    next_column += list_length(call.columns());
  }
  return {{keys, key_count}, {calls, call_count}};
}

void begin_scan(CustomScanState* scan, EState* /*estate*/, int flags) {
  SampleScan* self = SampleScan::of(scan);
  self->job = job_of(castNode(CustomScan, scan->ss.ps.plan)->custom_scan_tlist);
  self->run_context = new_memory_context("weighted sample");
  self->heaps.begin(scan, flags, false);
}

bool compute_row(SampleScan& self, TupleTableSlot* row) {
  if (self.sweep == nullptr) {
    const MemoryScope scope(self.run_context);
    const List* heaps = call_postgres([&] { return self.heaps.wanted(); });
    self.sweep = create_in<Sweep>(self.run_context, self.job, heaps, self.counts);
  }
  const MemoryScope scope(self.scan.ss.ps.ps_ExprContext->ecxt_per_tuple_memory);
  return self.sweep->next_row(row->tts_values, row->tts_isnull);
}

// The node evaluates HAVING only when it returns a single row, so a row that fails it ends the
// scan.
TupleTableSlot* next_sample(CustomScanState* scan) {
  SampleScan* self = SampleScan::of(scan);
  PlanState* node = &scan->ss.ps;
  TupleTableSlot* row = ExecClearTuple(scan->ss.ss_ScanTupleSlot);
  ResetExprContext(node->ps_ExprContext);
  const bool has_row = boundary([=] { return compute_row(*self, row); });
  self->pool_counts();
  return has_row ? filter_and_project(scan) : nullptr;
}

void end_run(SampleScan* self) {
  if (self->sweep != nullptr) {
    std::exchange(self->sweep, nullptr)->close();
  }
  MemoryContextReset(self->run_context);
}

void restart_scan(CustomScanState* scan) { end_run(SampleScan::of(scan)); }

void end_scan(CustomScanState* scan) {
  end_run(SampleScan::of(scan));
  SampleScan::of(scan)->heaps.end();
}

void explain_scan(CustomScanState* scan, List* ancestors, ExplainState* output) {
  const SampleScan* self = SampleScan::of(scan);
  ExplainPropertyText("Method", "sweep", output);
  explain_reading_every_row(output);
  self->heaps.explain(lcons(scan->ss.ps.plan, list_copy(ancestors)), output);
  explain_count("Rows Swept", self->counts.rows_swept, output);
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

Node* create_scan_state(CustomScan* plan) {
  return plan->custom_private == NIL ? new_custom_state<SampleScan>(kScanExecMethods)
                                     : create_drawn_sample_state();
}

}  // namespace

const CustomScanMethods kSampleScanMethods = {kSampleScanName, create_scan_state};

}  // namespace cascade::pg

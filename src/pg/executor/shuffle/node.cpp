// Outside boundary(), nothing here throws or has a destructor.
#include "pg/base/custom_scans.hpp"
#include "pg/base/session_bits.hpp"
#include "pg/executor/settings.hpp"
#include "pg/executor/shuffle/run.hpp"

namespace cascade::pg {
namespace {

struct Shuffle {
  CustomScanState scan;
  ShuffleJob job;
  MemoryContext run_context;
  ShuffleRun* run;
  double rows_given;
  double most_rows = HUGE_VAL;
  ShufflePurpose purpose = ShufflePurpose::kOrder;

  static Shuffle* of(void* node) { return static_cast<Shuffle*>(node); }
};

void begin_shuffle(CustomScanState* scan, EState* /*estate*/, int flags) {
  Shuffle* self = Shuffle::of(scan);
  ShuffleJob& job = self->job;
  job.options = ShuffleOptions::from_list(options_of(scan));
  job.budget.likely_k = job.options.likely_rows;
  job.budget.is_forced = job.options.method == ScanMethod::kForcedProbe;
  job.budget.limit = probe_limit;
  job.forced_batch_size = forced_batch_size;
  self->run_context = new_memory_context("weighted shuffle");
  job.leaves.begin(scan, flags, job.options.method != ScanMethod::kSweep);
}

bool draw_row(Shuffle& self, TupleTableSlot* row) {
  if (self.run == nullptr) {
    const MemoryScope scope(self.run_context);
    if (!self.job.generator) {
      self.job.generator = generator_from_session();
    }
    const List* leaves = call_postgres([&] { return self.job.leaves.wanted(); });
    self.run = create_in<ShuffleRun>(self.run_context, self.job, leaves, row->tts_tupleDescriptor,
                                     self.purpose);
  }
  return self.rows_given++ < self.most_rows && self.run->next_row(row->tts_values, row->tts_isnull);
}

bool recheck_row(const Leaves& leaves, TupleTableSlot* row) {
  TupleTableSlot* found = ExecProcNode(leaves.scans());
  if (TupIsNull(found)) {
    return false;
  }
  constexpr int kFirst = kLeafEntries + 1;
  slot_getallattrs(found);
  std::copy_n(found->tts_values + kFirst, row->tts_tupleDescriptor->natts, row->tts_values);
  std::copy_n(found->tts_isnull + kFirst, row->tts_tupleDescriptor->natts, row->tts_isnull);
  return true;
}

TupleTableSlot* next_shuffled_row(CustomScanState* scan) {
  Shuffle* self = Shuffle::of(scan);
  PlanState* node = &scan->ss.ps;
  TupleTableSlot* row = ExecClearTuple(scan->ss.ss_ScanTupleSlot);
  ResetExprContext(node->ps_ExprContext);
  const bool has_row = self->job.leaves.are_being_rechecked()
                           ? recheck_row(self->job.leaves, row)
                           : boundary([=] { return draw_row(*self, row); });
  return has_row ? filter_and_project(scan) : nullptr;
}

void end_shuffle_run(Shuffle* self) {
  if (ShuffleRun* run = std::exchange(self->run, nullptr)) {
    boundary([run] { run->end(); });
  }
  self->rows_given = 0;
  MemoryContextReset(self->run_context);
}

void restart_shuffle(CustomScanState* scan) {
  end_shuffle_run(Shuffle::of(scan));
  Shuffle::of(scan)->job.leaves.rescan(scan);
}

void end_shuffle(CustomScanState* scan) {
  end_shuffle_run(Shuffle::of(scan));
  Shuffle::of(scan)->job.leaves.end(scan);
}

void explain_shuffle(CustomScanState* scan, List* ancestors, ExplainState* output) {
  const ShuffleJob& job = Shuffle::of(scan)->job;
  const bool probes = job.options.method != ScanMethod::kSweep;
  ExplainPropertyText("Method", probes ? "probe" : "sweep", output);
  job.leaves.explain(scan, ancestors, output);
  explain_counts(job.counts, probes, output);
  explain_count("Batches", job.batches, output);
  explain_count("Rows Sorted", job.rows_sorted, output);
}

const CustomExecMethods kShuffleExecMethods = [] {
  CustomExecMethods methods{};
  methods.CustomName = kShuffleName;
  methods.BeginCustomScan = begin_shuffle;
  methods.ExecCustomScan = next_shuffled_row;
  methods.EndCustomScan = end_shuffle;
  methods.ReScanCustomScan = restart_shuffle;
  methods.ExplainCustomScan = explain_shuffle;
  return methods;
}();

Node* create_shuffle_state(CustomScan* /*plan*/) {
  return new_custom_state<Shuffle>(kShuffleExecMethods);
}

}  // namespace

void set_purpose(PlanState* shuffle, ShufflePurpose purpose, double most_rows) {
  Shuffle::of(shuffle)->purpose = purpose;
  Shuffle::of(shuffle)->most_rows = most_rows;
}

const CustomScanMethods kShuffleMethods = {kShuffleName, create_shuffle_state};

}  // namespace cascade::pg

// Outside boundary(), nothing here throws or has a destructor.
#include "pg/executor/joined/node.hpp"

#include "pg/base/custom_scans.hpp"
#include "pg/base/results.hpp"
#include "pg/executor/sample/collector.hpp"
#include "pg/executor/shuffle/node.hpp"

namespace cascade::pg {
namespace {

enum JoinedChild { kShuffledJoin, kOwnAggregate, kFirstWitness };

struct JoinedSample {
  CustomScanState scan;
  ScanCall call;
  ValueType value_type;
  TrialLimits limits;
  MemoryContext run_context;
  bool has_run;
  Bitmapset* started;  // the children that have ever run
  // After a failed trial, ever more runs go without one.
  std::uint64_t failures;
  std::uint64_t runs_without_trial;
  bool gave_up;

  static JoinedSample* of(void* node) { return static_cast<JoinedSample*>(node); }
  PlanState* child(int which) const {
    return static_cast<PlanState*>(list_nth(scan.custom_ps, which));
  }
};

// These two throw. A rescan computes index keys, so before a first run it could fail where that run
// would not.
PlanState* child_to_run(JoinedSample& self, int which) {
  PlanState* plan = self.child(which);
  const MemoryScope scope(plan->state->es_query_cxt);
  call_postgres([&] {
    if (bms_is_member(which, self.started)) {
      ExecReScan(plan);
    }
    self.started = bms_add_member(self.started, which);
  });
  return plan;
}

TupleTableSlot* row_from(PlanState* plan) {
  const MemoryScope scope(plan->state->es_query_cxt);
  return call_postgres([plan]() -> TupleTableSlot* {
    TupleTableSlot* row = ExecProcNode(plan);
    if (TupIsNull(row)) {
      return nullptr;
    }
    slot_getallattrs(row);
    return row;
  });
}

PlanState* shuffle_in(const JoinedSample& self) {
  PlanState* node = self.child(kShuffledJoin);
  while (!IsA(node, CustomScanState)) {
    node = outerPlanState(node);
  }
  return node;
}

std::int64_t k_in(const JoinedSample& self, const TupleTableSlot* row) {
  constexpr int kColumn = Sampler::k_argument() - 1;
  return self.call.sampler->takes_k() ? read_k({row->tts_values[kColumn], row->tts_isnull[kColumn]})
                                      : self.call.sampler->k;
}

// Rows of bad weight come first, and those of none last.
bool has_weight(const JoinedSample& self, const TupleTableSlot* row) {
  constexpr int kColumn = kWeightArgument - 1;
  return row != nullptr &&
         !read_weight({row->tts_values[kColumn], row->tts_isnull[kColumn]}, self.call.weight_type)
              .get()
              .is_zero();
}

// The call's k if the trial has found that many rows. Otherwise zero.
std::int64_t try_a_shuffle(JoinedSample& self) {
  PlanState* join = child_to_run(self, kShuffledJoin);
  PlanState* shuffle = shuffle_in(self);
  std::int64_t k = 1;
  for (std::int64_t found = 0; found < k; ++found) {
    set_purpose(shuffle, ShufflePurpose::kTrial,
                static_cast<double>(self.limits.at_first + found * self.limits.for_each));
    const TupleTableSlot* row = row_from(join);
    if (!has_weight(self, row) || (k = k_in(self, row)) > self.limits.largest_k) {
      return 0;
    }
  }
  return k;
}

NullableDatum first_rows_of_a_shuffle(JoinedSample& self, std::int64_t k) {
  set_purpose(shuffle_in(self), ShufflePurpose::kSample);
  PlanState* join = child_to_run(self, kShuffledJoin);
  ValueKeeper keeper(self.value_type);
  Array<Row<Value>> rows;
  for (const TupleTableSlot* row; std::ssize(rows) < k && has_weight(self, row = row_from(join));) {
    rows.push_back({keeper.keep({row->tts_values[0], row->tts_isnull[0]}), Weight()});
    if (keeper.bytes() > MaxAllocSize) {
      fail_on_state_size();
    }
  }
  return self.call.result == Result::kChoice
             ? first_of(rows.view())
             : NullableDatum{array_of(self.value_type, rows.view()), false};
}

NullableDatum sample_of_join(JoinedSample& self) {
  const MemoryScope scope(self.run_context);
  if (self.runs_without_trial > 0) {
    --self.runs_without_trial;
  } else {
    for (int i = kFirstWitness; i < list_length(self.scan.custom_ps); ++i) {
      if (row_from(child_to_run(self, i)) == nullptr) {
        return kNull;
      }
    }
    if (const std::int64_t k = try_a_shuffle(self); k > 0) {
      self.failures = 0;
      return first_rows_of_a_shuffle(self, k);
    }
    self.runs_without_trial =
        (std::uint64_t{1} << std::min<std::uint64_t>(self.failures++, 20)) - 1;
  }
  self.gave_up = true;
  const TupleTableSlot* row = row_from(child_to_run(self, kOwnAggregate));
  return {row->tts_values[0], row->tts_isnull[0]};
}

// The aggregate among the children checks the right to call it.
void begin_joined(CustomScanState* scan, EState* estate, int flags) {
  JoinedSample* self = JoinedSample::of(scan);
  const CustomScan* plan = castNode(CustomScan, scan->ss.ps.plan);
  const Aggref* aggregate =
      castNode(Aggref, linitial_node(TargetEntry, plan->custom_scan_tlist)->expr);
  const std::optional<ScanCall> call = ScanCall::of(aggregate);
  if (!call) {
    elog(ERROR, "aggregate %u cannot be computed by a scan", aggregate->aggfnoid);
  }
  self->call = *call;
  self->value_type =
      boundary([&] { return ValueType::of(exprType(as_node(call->argument(kValueArgument)))); });
  self->limits = TrialLimits::from_list(options_of(scan));
  self->run_context = new_memory_context("weighted sample");
  flags &= ~(EXEC_FLAG_REWIND | EXEC_FLAG_BACKWARD | EXEC_FLAG_MARK);
  for (Plan* child : each<Plan>(plan->custom_plans)) {
    scan->custom_ps = lappend(scan->custom_ps, ExecInitNode(child, estate, flags));
  }
}

TupleTableSlot* next_joined_sample(CustomScanState* scan) {
  JoinedSample* self = JoinedSample::of(scan);
  TupleTableSlot* row = ExecClearTuple(scan->ss.ss_ScanTupleSlot);
  if (std::exchange(self->has_run, true)) {
    return nullptr;
  }
  MemoryContextReset(self->run_context);
  ResetExprContext(scan->ss.ps.ps_ExprContext);
  const NullableDatum result = boundary([self] { return sample_of_join(*self); });
  row->tts_values[0] = result.value;
  row->tts_isnull[0] = result.isnull;
  return filter_and_project(scan);
}

void restart_joined(CustomScanState* scan) {
  JoinedSample::of(scan)->has_run = false;
  pass_on_changed_parameters(scan);
}

void end_joined(CustomScanState* scan) {
  for (PlanState* child : each<PlanState>(scan->custom_ps)) {
    ExecEndNode(child);
  }
}

void explain_joined(CustomScanState* scan, List* /*ancestors*/, ExplainState* output) {
  if (output->analyze) {
    ExplainPropertyBool("Gave Up", JoinedSample::of(scan)->gave_up, output);
  }
}

const CustomExecMethods kJoinedExecMethods = [] {
  CustomExecMethods methods{};
  methods.CustomName = kJoinedSampleName;
  methods.BeginCustomScan = begin_joined;
  methods.ExecCustomScan = next_joined_sample;
  methods.EndCustomScan = end_joined;
  methods.ReScanCustomScan = restart_joined;
  methods.ExplainCustomScan = explain_joined;
  return methods;
}();

Node* create_joined_state(CustomScan* /*plan*/) {
  return new_custom_state<JoinedSample>(kJoinedExecMethods);
}

}  // namespace

const CustomScanMethods kJoinedSampleMethods = {kJoinedSampleName, create_joined_state};

}  // namespace cascade::pg

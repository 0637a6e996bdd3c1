// Outside boundary(), nothing here throws or has a destructor.
#include "pg/base/catalog.hpp"
#include "pg/base/session_bits.hpp"
#include "pg/executor/fixed_scans.hpp"
#include "pg/executor/shuffle/run.hpp"
#include "pg/types/rank/datum.hpp"

namespace cascade::pg {
namespace {

struct Shuffle : Drawer {
  ShuffleOptions shuffle_options;
  List* limits;
  ShuffleRun* run;

  static Shuffle* of(void* node) { return static_cast<Shuffle*>(node); }
};

void begin_shuffle(CustomScanState* scan, EState* /*estate*/, int flags) {
  Shuffle* self = Shuffle::of(scan);
  self->shuffle_options = unpacked<ShuffleOptions>(private_of(scan), 1)[0];
  require_right_to_call(self->shuffle_options.key_function);
  self->limits =
      ExecInitExprList(castNode(CustomScan, scan->ss.ps.plan)->custom_exprs, &scan->ss.ps);
  self->begin(flags);
}

// Returns the LIMIT plus the OFFSET, or else the planner's guess. Infinity means all rows.
double rows_wanted(const Shuffle& self) {
  double rows = 0;
  for (ExprState* limit : each<ExprState>(self.limits)) {
    bool is_null;
    const Datum count = ExecEvalExprSwitchContext(limit, self.scan.ss.ps.ps_ExprContext, &is_null);
    const bool is_offset = limit != linitial(self.limits);
    rows += !is_null ? static_cast<double>(DatumGetInt64(count)) : is_offset ? 0 : HUGE_VAL;
  }
  const double expected = self.shuffle_options.rows_expected;
  return self.limits != NIL ? rows : expected > 0 ? expected : HUGE_VAL;
}

bool draw_row(Shuffle& self, TupleTableSlot* row) {
  if (self.run == nullptr) {
    const double wanted = call_postgres([&] { return rows_wanted(self); });
    self.run = create_in<ShuffleRun>(self.run_context, self, self.shuffle_options, wanted);
  }
  return self.run->next_row(row);
}

// Rechecks a row after a concurrent update. As under a Sort, its new version gets a new rank but
// keeps its position in the order.
bool recheck_row(Shuffle& self, TupleTableSlot* row) {
  const TupleTableSlot* found = call_postgres([&] { return self.joins.recheck(); });
  if (found == nullptr) {
    return false;
  }
  copy_columns(found, 0, row);
  const MemoryScope scope(self.scan.ss.ps.ps_ExprContext->ecxt_per_tuple_memory);
  const OwnedWeight weight =
      read_weight(column_of(found, kWeightColumn), self.options.weighing.type);
  row->tts_isnull[0] = !self.shuffle_options.shows_ranks || weight.get().is_zero();
  if (!row->tts_isnull[0]) {
    Generator bits = generator_from_session();
    row->tts_values[0] = fresh_rank(weight.get(), bits);
  }
  return true;
}

bool is_rechecking(const Shuffle& self) {
  return self.joins.exist() && self.joins.heaps().are_being_rechecked();
}

TupleTableSlot* next_shuffled_row(CustomScanState* scan) {
  Shuffle* self = Shuffle::of(scan);
  TupleTableSlot* row = ExecClearTuple(scan->ss.ss_ScanTupleSlot);
  ResetExprContext(scan->ss.ps.ps_ExprContext);
  const bool has_row = with_fixed_scans(self->options.needs_fixed_scans, [=] {
    return boundary(
        [=] { return is_rechecking(*self) ? recheck_row(*self, row) : draw_row(*self, row); });
  });
  return has_row ? filter_and_project(scan) : nullptr;
}

void end_shuffle_run(Shuffle* self) {
  if (ShuffleRun* run = std::exchange(self->run, nullptr)) {
    boundary([run] { run->end(); });
  }
  MemoryContextReset(self->run_context);
}

// The children are rescanned when they are next used.
void restart_shuffle(CustomScanState* scan) {
  end_shuffle_run(Shuffle::of(scan));
  pass_on_changed_parameters(scan);
  if (is_rechecking(*Shuffle::of(scan))) {
    ExecReScan(static_cast<PlanState*>(lsecond(scan->custom_ps)));
  }
}

void end_shuffle(CustomScanState* scan) {
  end_children(scan);
  end_shuffle_run(Shuffle::of(scan));
}

void explain_shuffle(CustomScanState* scan, List* ancestors, ExplainState* output) {
  Shuffle::of(scan)->explain(ancestors, output);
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

const CustomScanMethods kShuffleMethods = {kShuffleName, create_shuffle_state};

}  // namespace cascade::pg

// Outside boundary(), nothing here throws or has a destructor.
#include "pg/base/boundary.hpp"
#include "pg/nodes/sample/state.hpp"

extern "C" {
#include <catalog/objectaccess.h>
#include <utils/lsyscache.h>
}

namespace cascade::pg {
namespace {

// As the Agg node would.
void require_right_to_call(Oid aggregate) {
  const AclResult right = check_right_to_execute(aggregate);
  if (right != ACLCHECK_OK) {
    aclcheck_error(right, OBJECT_AGGREGATE, get_func_name(aggregate));
  }
  InvokeFunctionExecuteHook(aggregate);
}

void add_leaf(SampleScan* self, PlanState* plan) {
  if (!IsA(plan, SeqScanState)) {
    elog(ERROR, "unexpected node under a weighted sample: %d", static_cast<int>(nodeTag(plan)));
  }
  PlanState* node = &self->scan.ss.ps;
  const List* indexes = castNode(CustomScan, node->plan)->custom_private;
  self->leaves = lappend(self->leaves, Leaf::create(&castNode(SeqScanState, plan)->ss, indexes));
  // The executor cannot see the leaf, but has to explain and shut down its subplans.
  node->subPlan = list_concat(node->subPlan, plan->subPlan);
}

void begin_scan(CustomScanState* scan, EState* estate, int flags) {
  SampleScan* self = SampleScan::of(scan);
  const CustomScan* plan = castNode(CustomScan, scan->ss.ps.plan);
  const Aggref* aggregate =
      castNode(Aggref, linitial_node(TargetEntry, plan->custom_scan_tlist)->expr);
  require_right_to_call(aggregate->aggfnoid);
  const std::optional<ScanCall> call = ScanCall::of(aggregate);
  if (!call) {
    elog(ERROR, "aggregate %u cannot be computed by a scan", aggregate->aggfnoid);
  }
  self->job.call = *call;
  self->job.value_type = boundary([&] { return ValueType::of(exprType(as_node(call->value()))); });
  self->job.parameters = ExecInitExprList(plan->custom_exprs, &scan->ss.ps);
  self->job.expressions = scan->ss.ps.ps_ExprContext;
  self->job.may_probe = plan->custom_private != NIL;
  // NOLINTNEXTLINE(bugprone-implicit-widening-of-multiplication-result): PostgreSQL's macro
  self->run_context =
      AllocSetContextCreate(CurrentMemoryContext, "weighted sample", ALLOCSET_DEFAULT_SIZES);

  self->child = ExecInitNode(static_cast<Plan*>(linitial(plan->custom_plans)), estate, flags);
  if (IsA(self->child, AppendState)) {
    const AppendState* append = castNode(AppendState, self->child);
    for (int i = 0; i < append->as_nplans; ++i) {
      add_leaf(self, append->appendplans[i]);
    }
  } else {
    add_leaf(self, self->child);
  }
}

List* unpruned_leaves(SampleScan* self) {
  PartitionPruneState* pruning =
      IsA(self->child, AppendState) ? castNode(AppendState, self->child)->as_prune_state : nullptr;
  if (pruning == nullptr || !pruning->do_exec_prune || self->leaves == NIL) {
    return self->leaves;
  }
  const Bitmapset* unpruned = unpruned_children(pruning);
  List* leaves = NIL;
  for (int i = -1; (i = bms_next_member(unpruned, i)) >= 0;) {
    leaves = lappend(leaves, list_nth(self->leaves, i));
  }
  return leaves;
}

TupleTableSlot* next_sample(CustomScanState* scan) {
  SampleScan* self = SampleScan::of(scan);
  PlanState* node = &scan->ss.ps;
  TupleTableSlot* row = ExecClearTuple(scan->ss.ss_ScanTupleSlot);
  if (std::exchange(self->has_run, true)) {
    return nullptr;
  }
  MemoryContextReset(self->run_context);
  MemoryContext previous = MemoryContextSwitchTo(self->run_context);
  self->job.leaves = unpruned_leaves(self);
  const NullableDatum result = boundary([=] {
    switch (self->job.call.family) {
      case ScanCall::Family::kCascade:
        return run_cascade(self->job, self->counts);
      case ScanCall::Family::kConsistent:
        return run_consistent(self->job, self->counts);
      default:
        return run_pps(self->job, self->counts);
    }
  });
  MemoryContextSwitchTo(previous);
  if (self->shared != nullptr) {
    report_rows_swept(self->shared, std::exchange(self->counts.rows_swept, 0));
  }

  row->tts_values[0] = result.value;
  row->tts_isnull[0] = result.isnull;
  node->ps_ExprContext->ecxt_scantuple = ExecStoreVirtualTuple(row);
  if (!ExecQual(node->qual, node->ps_ExprContext)) {
    InstrCountFiltered1(node, 1);
    return nullptr;
  }
  return node->ps_ProjInfo != nullptr ? ExecProject(node->ps_ProjInfo) : row;
}

// The leaves have no position to go back to, and this node has told their subplans of any change.
void restart_scan(CustomScanState* scan) { SampleScan::of(scan)->has_run = false; }

void end_scan(CustomScanState* scan) { ExecEndNode(SampleScan::of(scan)->child); }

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
  auto* scan = &(new (palloc0(sizeof(SampleScan))) SampleScan{})->scan;
  NodeSetTag(scan, T_CustomScanState);
  scan->methods = &kScanExecMethods;
  return as_node(scan);
}

}  // namespace

const CustomScanMethods kSampleScanMethods = {kSampleScanName, create_scan_state};

}  // namespace cascade::pg

// Nothing here throws or has a destructor.
#include "pg/once/node.hpp"

#include "pg/aggregates/seeds.hpp"
#include "pg/base/custom_scans.hpp"

extern "C" {
#include <executor/executor.h>
#include <miscadmin.h>
#include <utils/tuplestore.h>
}

namespace cascade::pg {
namespace {

struct DrawOnce;

// The rows of one run, shared by all copies of the node. The first copy to begin is the owner, and
// only its child ever produces rows. So the owner is never in a recheck's executor state, which may
// end early.
struct Store {
  DrawOnce* owner;
  Tuplestorestate* rows;
  bool is_complete;
  bool is_shared;  // true until the owner turns out to depend on an outer row
};

struct DrawOnce {
  CustomScanState scan;
  DrawOnceOptions options;
  Store* store;
  int read_pointer;
  TupleTableSlot* stored_row;
  LevelRuns* runs;
  List* keepers;  // the nodes that could keep results from an earlier run
};

DrawOnce* self(CustomScanState* scan) { return reinterpret_cast<DrawOnce*>(scan); }

// Finds the level's Agg and WindowAgg nodes, and returns whether there are any under `node`.
bool find_samplers(DrawOnce* once, PlanState* node, List** samplers) {
  check_stack_depth();
  bool found = false;
  const auto search = [&](PlanState* child) {
    found = find_samplers(once, child, samplers) || found;
  };
  const auto search_all = [&](PlanState** children, int count) {
    std::for_each_n(children, count, search);
  };
  const bool aggregates = IsA(node, AggState) && castNode(AggState, node)->numaggs > 0;
  if (aggregates && !once->options.has_aggregates) {
    return false;
  }
  if (IsA(node, AppendState)) {
    search_all(castNode(AppendState, node)->appendplans, castNode(AppendState, node)->as_nplans);
  } else if (IsA(node, MergeAppendState)) {
    search_all(castNode(MergeAppendState, node)->mergeplans,
               castNode(MergeAppendState, node)->ms_nplans);
  } else if (outerPlanState(node) != nullptr && innerPlanState(node) == nullptr &&
             !IsA(node, CustomScanState) &&
             (!aggregates || DO_AGGSPLIT_COMBINE(castNode(AggState, node)->aggsplit))) {
    search(outerPlanState(node));
  }
  if (aggregates || IsA(node, WindowAggState)) {
    *samplers = lappend(*samplers, node);
    // A hash aggregate keeps its states unless its input has changed.
    once->keepers = lappend(once->keepers, outerPlanState(node));
    found = true;
  }
  if (found) {
    once->keepers = lappend(once->keepers, node);
  }
  return found;
}

void rewind(DrawOnce* once) {
  tuplestore_select_read_pointer(once->store->rows, once->read_pointer);
  tuplestore_rescan(once->store->rows);
}

void open_own_store(DrawOnce* once, bool is_shared) {
  MemoryContext previous = MemoryContextSwitchTo(once->scan.ss.ps.state->es_query_cxt);
  once->store = static_cast<Store*>(palloc(sizeof(Store)));
  *once->store = {once, tuplestore_begin_heap(false, false, work_mem), false, is_shared};
  once->read_pointer = 0;
  MemoryContextSwitchTo(previous);
}

// EXPLAIN looks for the names of a record's fields in a subquery only under a Subquery Scan, but it
// follows an INNER_VAR anywhere. So record columns are pointed at the child here, since the planner
// would not accept an INNER_VAR in a scan.
void point_records_at_child(const CustomScan* plan) {
  for (const TargetEntry* column : each<TargetEntry>(plan->custom_scan_tlist)) {
    if (Var* shown = castNode(Var, column->expr); shown->vartype == RECORDOID) {
      shown->varno = INNER_VAR;
    }
  }
}

void begin(CustomScanState* scan, EState* estate, int flags) {
  DrawOnce* once = self(scan);
  PlanState* node = &scan->ss.ps;
  once->options = DrawOnceOptions::from_list(options_of(scan));
  point_records_at_child(castNode(CustomScan, node->plan));
  innerPlanState(node) = ExecInitNode(innerPlan(node->plan), estate,
                                      once->options.stores ? flags & ~EXEC_FLAG_REWIND : flags);
  List* samplers = NIL;
  find_samplers(once, innerPlanState(node), &samplers);
  once->runs = LevelRuns::create(samplers);
  if (!once->options.stores) {
    return;
  }
  once->stored_row = ExecInitExtraTupleSlot(estate, ExecGetResultType(node), &TTSOpsMinimalTuple);
  Datum& shared = estate->es_param_exec_vals[once->options.param].value;
  if (shared == 0) {
    open_own_store(once, true);
    shared = PointerGetDatum(once->store);
  } else {
    once->store = reinterpret_cast<Store*>(DatumGetPointer(shared));
    once->read_pointer = tuplestore_alloc_read_pointer(once->store->rows, EXEC_FLAG_REWIND);
    rewind(once);
  }
}

TupleTableSlot* next_stored_row(DrawOnce* once) {
  if (once->store->owner != once && !once->store->is_shared) {
    open_own_store(once, false);
  }
  Store* store = once->store;
  tuplestore_select_read_pointer(store->rows, once->read_pointer);
  // The row is copied, because another reader may write to the store while it is in use.
  if (!tuplestore_ateof(store->rows) &&
      tuplestore_gettupleslot(store->rows, true, true, once->stored_row)) {
    return once->stored_row;
  }
  if (store->is_complete) {
    return nullptr;
  }
  PlanState* owner = &store->owner->scan.ss.ps;
  MemoryContext previous = MemoryContextSwitchTo(owner->state->es_query_cxt);
  TupleTableSlot* row = ExecProcNode(innerPlanState(owner));
  MemoryContextSwitchTo(previous);
  if (TupIsNull(row)) {
    store->is_complete = true;
    return nullptr;
  }
  // Writing leaves this reader's pointer at the end of the store, and the other readers will find
  // the new row.
  tuplestore_select_read_pointer(store->rows, once->read_pointer);
  tuplestore_puttupleslot(store->rows, row);
  return store->is_shared ? ExecCopySlot(once->stored_row, row) : row;
}

TupleTableSlot* next_row(CustomScanState* scan) {
  DrawOnce* once = self(scan);
  TupleTableSlot* row =
      once->options.stores ? next_stored_row(once) : ExecProcNode(innerPlanState(scan));
  // The row is copied to the result slot, because the parent expects a virtual slot.
  TupleTableSlot* result = ExecClearTuple(scan->ss.ps.ps_ResultTupleSlot);
  if (TupIsNull(row)) {
    return result;
  }
  slot_getallattrs(row);
  const int columns = result->tts_tupleDescriptor->natts;
  std::copy_n(row->tts_values, columns, result->tts_values);
  std::copy_n(row->tts_isnull, columns, result->tts_isnull);
  return ExecStoreVirtualTuple(result);
}

void start_new_run(DrawOnce* once) {
  PlanState* node = &once->scan.ss.ps;
  MemoryContext previous = MemoryContextSwitchTo(node->state->es_query_cxt);
  ++once->runs->run;
  once->runs->outer_params = bms_add_members(once->runs->outer_params, node->chgParam);
  if (once->options.restarts) {
    for (PlanState* keeper : each<PlanState>(once->keepers)) {
      keeper->chgParam = bms_add_member(keeper->chgParam, once->options.param);
    }
  }
  MemoryContextSwitchTo(previous);
  // A child with changed parameters is rescanned when it is next asked for a row.
  if (innerPlanState(node)->chgParam == nullptr) {
    ExecReScan(innerPlanState(node));
  }
}

void rescan(CustomScanState* scan) {
  DrawOnce* once = self(scan);
  ExecClearTuple(scan->ss.ps.ps_ResultTupleSlot);
  if (!once->options.stores) {
    return start_new_run(once);
  }
  if (scan->ss.ps.chgParam == nullptr) {
    return rewind(once);
  }
  if (once->store->owner != once) {
    open_own_store(once, false);
  }
  tuplestore_clear(once->store->rows);
  once->store->is_complete = once->store->is_shared = false;
  start_new_run(once);
}

void end(CustomScanState* scan) {
  DrawOnce* once = self(scan);
  if (once->store != nullptr && once->store->owner == once) {
    tuplestore_end(once->store->rows);
  }
  ExecEndNode(innerPlanState(scan));
}

void explain(CustomScanState* scan, List* /*ancestors*/, ExplainState* output) {
  if (!self(scan)->options.stores) {
    ExplainPropertyText("Purpose", "numbering seeds", output);
  }
}

const CustomExecMethods kExecMethods = [] {
  CustomExecMethods methods{};
  methods.CustomName = kDrawOnceName;
  methods.BeginCustomScan = begin;
  methods.ExecCustomScan = next_row;
  methods.EndCustomScan = end;
  methods.ReScanCustomScan = rescan;
  methods.ExplainCustomScan = explain;
  return methods;
}();

Node* create_state(CustomScan* /*plan*/) { return new_custom_state<DrawOnce>(kExecMethods); }

}  // namespace

const CustomScanMethods kDrawOnceMethods = {kDrawOnceName, create_state};

}  // namespace cascade::pg

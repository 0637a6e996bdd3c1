#include "pg/executor/candidate.hpp"

extern "C" {
#include <access/xact.h>
#include <utils/builtins.h>
#include <utils/lsyscache.h>
#include <utils/ruleutils.h>
}

namespace cascade::pg {

struct Candidate {
  struct Value {
    ExprState* expression;
    bool is_computed;
    NullableDatum datum;
  };

  CustomScanState scan;
  HeapScans heaps;
  std::span<Value> values;
  const Heap* waiting;  // the heap whose slot has the next candidate, or null
  bool is_known;        // That row is known to meet the heap's conditions.
  bool was_asked;
  std::uint64_t given;

  static Candidate* of(void* node) { return static_cast<Candidate*>(node); }
  const List* expressions() const { return castNode(CustomScan, scan.ss.ps.plan)->custom_exprs; }
};

namespace {

void begin_candidate(CustomScanState* scan, EState* estate, int flags) {
  Candidate* self = Candidate::of(scan);
  self->heaps.begin(scan, flags, true);
  const int jit_flags = std::exchange(estate->es_jit_flags, 0);
  const std::size_t count = list_length(self->expressions());
  self->values = {static_cast<Candidate::Value*>(palloc0(count * sizeof(Candidate::Value))), count};
  auto value = self->values.begin();
  for (Expr* expression : each<Expr>(self->expressions())) {
    (value++)->expression = ExecInitExpr(expression, &scan->ss.ps);
  }
  estate->es_jit_flags = jit_flags;
}

TupleTableSlot* next_candidate(CustomScanState* scan) {
  CHECK_FOR_INTERRUPTS();
  Candidate* self = Candidate::of(scan);
  TupleTableSlot* row = ExecClearTuple(scan->ss.ss_ScanTupleSlot);
  ResetExprContext(scan->ss.ps.ps_ExprContext);
  self->was_asked = true;
  if (const Heap* heap = std::exchange(self->waiting, nullptr)) {
    heap->begin_row();
    if (!self->is_known && !heap->qualifies()) {
      return nullptr;
    }
    heap->evaluate_all(0, row->tts_tupleDescriptor->natts, row->tts_values, row->tts_isnull);
    ++self->given;
    return filter_and_project(scan);
  }
  const TupleTableSlot* rechecked =
      self->heaps.are_being_rechecked() ? next_row_of(self->heaps.scans()) : nullptr;
  if (rechecked == nullptr) {
    return nullptr;
  }
  copy_columns(rechecked, 1, row);
  return filter_and_project(scan);
}

void restart_candidate(CustomScanState* scan) { Candidate::of(scan)->heaps.rescan(scan); }
void end_candidate(CustomScanState* scan) { Candidate::of(scan)->heaps.end(); }

const CustomExecMethods kCandidateExecMethods = [] {
  CustomExecMethods methods{};
  methods.CustomName = kCandidateName;
  methods.BeginCustomScan = begin_candidate;
  methods.ExecCustomScan = next_candidate;
  methods.EndCustomScan = end_candidate;
  methods.ReScanCustomScan = restart_candidate;
  return methods;
}();

Node* create_candidate_state(CustomScan* /*plan*/) {
  return new_custom_state<Candidate>(kCandidateExecMethods);
}

}  // namespace

void Joins::begin(PlanState* top) {
  top_ = top;
  relies_on_keys_ = false;
  while (!IsA(top, CustomScanState)) {
    Assert(IsA(top, NestLoopState) || IsA(top, ResultState));
    if (IsA(top, NestLoopState)) {
      const JoinType type = castNode(NestLoopState, top)->js.jointype;
      relies_on_keys_ = relies_on_keys_ || (type != JOIN_SEMI && type != JOIN_ANTI);
    }
    top = outerPlanState(top);
  }
  Assert(castNode(CustomScanState, top)->methods == &kCandidateExecMethods);
  node_ = Candidate::of(top);
}

const HeapScans& Joins::heaps() const { return node_->heaps; }

// A snapshot that outlasts its statement still sees a row that another transaction has since
// deleted, beside the row that this transaction has given the same key.
bool Joins::may_see_twins() const {
  return relies_on_keys_ && IsolationUsesXactSnapshot() &&
         TransactionIdIsValid(GetTopTransactionIdIfAny());
}

std::uint64_t Joins::candidates_joined() const { return node_->given; }

// The joins are run once with no candidate. That passes any changed parameters down to the node,
// and shows whether a one-time filter above it fails.
List* Joins::start() {
  for (Candidate::Value& value : node_->values) {
    value.is_computed = false;
  }
  node_->was_asked = false;
  run(nullptr, false);
  return node_->was_asked ? node_->heaps.wanted() : NIL;
}

TupleTableSlot* Joins::run(const Heap* heap, bool is_known) {
  rescan_child(top_);
  node_->waiting = heap;
  node_->is_known = is_known;
  return next_row_of(top_);
}

TupleTableSlot* Joins::send(const Heap& heap) { return run(&heap, false); }

TupleTableSlot* Joins::send_known(Place place) {
  const Heap& heap = node_->heaps.numbered(heap_at(place));
  if (!heap.fetch(block_at(place), offset_at(place))) {
    elog(ERROR, "a row that was visible has gone");
  }
  return run(&heap, true);
}

TupleTableSlot* Joins::recheck() const { return next_row_of(top_); }

ProbePlan Joins::plan_of(const Heap& heap) const {
  return ProbePlan::from_list(list_nth_node(List, private_of(&node_->scan), heap.number));
}

NullableDatum Joins::value(int number) const {
  Candidate::Value& value = node_->values[number];
  if (!value.is_computed) {
    value.datum.value =
        ExecEvalExpr(value.expression, node_->scan.ss.ps.ps_ExprContext, &value.datum.isnull);
    value.is_computed = true;
  }
  return value.datum;
}

// Every heap's index is named, but only the first heap's index conditions are shown.
void Joins::explain_indexes(List* ancestors, ExplainState* output) const {
  List* indexes = NIL;
  for (const Heap* heap : each<Heap>(heaps().all())) {
    indexes = lappend_oid(indexes, plan_of(*heap).index);
  }
  explain_names("Index", indexes, output);
  if (indexes == NIL) {
    return;
  }
  const ProbePlan plan = plan_of(*static_cast<Heap*>(linitial(heaps().all())));
  List* context = set_deparse_context_plan(output->deparse_cxt, node_->scan.ss.ps.plan, ancestors);
  StringInfo text = makeStringInfo();
  for (const KeyPlan& key : plan.keys) {
    const char* column = get_attname(plan.index, static_cast<AttrNumber>(key.column + 1), false);
    appendStringInfo(text, "%s(%s ", text->len > 0 ? " AND " : "", quote_identifier(column));
    if (OidIsValid(key.comparison)) {
      auto* value = static_cast<Node*>(list_nth(node_->expressions(), key.value));
      appendStringInfo(text, "%s %s)", get_opname(key.comparison),
                       deparse_expression(value, context, output->verbose, false));
    } else {
      appendStringInfoString(text, "IS NULL)");
    }
  }
  if (text->len > 0) {
    ExplainPropertyText("Index Cond", text->data, output);
  }
}

const CustomScanMethods kCandidateMethods = {kCandidateName, create_candidate_state};

}  // namespace cascade::pg

// Outside boundary(), nothing here throws or has a destructor.
#include "pg/executor/batch/input.hpp"

namespace cascade::pg {
namespace {

struct Batch : Sweeper {
  BatchOptions options;
  MemoryContext run_context;
  bool has_read;
  std::uint64_t rows_left;  // A bounded sort must not be read past its bound.
  Tuplesortstate* sort;
  TupleTableSlot* sorted_row;

  static Batch* of(void* node) { return static_cast<Batch*>(node); }
  const BatchOrders& given_orders() const {
    return *reinterpret_cast<const BatchOrders*>(orders.data());
  }
};

void begin_batch(CustomScanState* scan, EState* estate, int flags) {
  Batch* self = Batch::of(scan);
  self->options = unpacked<BatchOptions>(private_of(scan), 0)[0];
  self->run_context = new_memory_context("weighted batch");
  if (self->options.sweeps) {
    self->heaps.begin(scan, flags, false);
  } else {
    begin_children(scan, flags);
  }
  if (self->options.is_sorted) {
    self->sorted_row = ExecInitExtraTupleSlot(
        estate, scan->ss.ss_ScanTupleSlot->tts_tupleDescriptor, &TTSOpsMinimalTuple);
  }
}

void begin_sort(Batch& self) {
  const std::span<const SortKey> keys = unpacked<SortKey>(private_of(&self.scan), 1);
  self.sort = tuplesort_begin_heap(
      self.sorted_row->tts_tupleDescriptor, static_cast<int>(keys.size()),
      field_of_each(keys, &SortKey::column), field_of_each(keys, &SortKey::less_than),
      field_of_each(keys, &SortKey::collation), field_of_each(keys, &SortKey::nulls_first),
      work_mem, nullptr, kBoundedSort);
  const std::uint64_t count = self.given_orders().count;
  self.rows_left = count > 0 ? count : UINT64_MAX;
  if (count > 0) {
    tuplesort_set_bound(self.sort, static_cast<int64>(count));
  }
}

void read_all_rows(Batch& self, TupleTableSlot* row) {
  Assert(self.orders.size() >= sizeof(BatchOrders));
  MemoryContext previous = MemoryContextSwitchTo(self.run_context);
  const bool sweeps = self.options.sweeps;
  const BatchInput input{self.options,
                         self.given_orders(),
                         {reinterpret_cast<const Place*>(&self.given_orders() + 1),
                          (self.orders.size() - sizeof(BatchOrders)) / sizeof(Place)},
                         sweeps ? self.heaps.wanted() : NIL,
                         sweeps ? nullptr : static_cast<PlanState*>(linitial(self.scan.custom_ps)),
                         self.counts};
  if (self.options.is_sorted) {
    begin_sort(self);
    boundary([&] { collect_lowest_tickets(input, row, self.sort); });
    tuplesort_performsort(self.sort);
  } else {
    const NullableDatum state = boundary([&] { return collect_sample(input); });
    row->tts_values[0] = state.value;
    row->tts_isnull[0] = state.isnull;
  }
  self.pool_counts();
  MemoryContextSwitchTo(previous);
}

TupleTableSlot* next_of_batch(CustomScanState* scan) {
  Batch* self = Batch::of(scan);
  TupleTableSlot* row = ExecClearTuple(scan->ss.ss_ScanTupleSlot);
  const bool is_first = !std::exchange(self->has_read, true);
  if (is_first) {
    read_all_rows(*self, row);
  }
  if (!self->options.is_sorted) {
    return is_first ? filter_and_project(scan) : nullptr;
  }
  if (self->rows_left == 0 ||
      !tuplesort_gettupleslot(self->sort, true, false, self->sorted_row, nullptr)) {
    return nullptr;
  }
  --self->rows_left;
  slot_getallattrs(self->sorted_row);
  copy_columns(self->sorted_row, 0, ExecClearTuple(row));
  return filter_and_project(scan);
}

void end_batch_run(Batch* self) {
  if (self->sort != nullptr) {
    ExecClearTuple(self->sorted_row);
    tuplesort_end(std::exchange(self->sort, nullptr));
  }
  self->has_read = false;
  MemoryContextReset(self->run_context);
}

void restart_batch(CustomScanState* scan) {
  end_batch_run(Batch::of(scan));
  pass_on_changed_parameters(scan);
  for (PlanState* child : each<PlanState>(scan->custom_ps)) {
    // A child with changed parameters is rescanned when it is next read.
    if (child->chgParam == nullptr) {
      ExecReScan(child);
    }
  }
}

void end_batch(CustomScanState* scan) {
  end_batch_run(Batch::of(scan));
  if (Batch::of(scan)->options.sweeps) {
    Batch::of(scan)->heaps.end();
  }
  end_children(scan);
}

const CustomExecMethods kBatchExecMethods = [] {
  CustomExecMethods methods{};
  methods.CustomName = kBatchName;
  methods.BeginCustomScan = begin_batch;
  methods.ExecCustomScan = next_of_batch;
  methods.EndCustomScan = end_batch;
  methods.ReScanCustomScan = restart_batch;
  add_parallel_methods(methods);
  return methods;
}();

Node* create_batch_state(CustomScan* /*plan*/) {
  return new_custom_state<Batch>(kBatchExecMethods);
}

}  // namespace

void Batches::begin(PlanState* top) {
  top_ = top;
  PlanState* node = IsA(top, CustomScanState) ? top : outerPlanState(top);
  Assert(castNode(CustomScanState, node)->methods == &kBatchExecMethods);
  node_ = Sweeper::of(node);
}

// The first run is not preceded by a rescan. A rescan computes index keys, so it could fail where
// the run itself would not.
void Batches::start(std::span<const char> orders) {
  node_->orders = orders;
  if (runs_++ > 0) {
    rescan_child(top_);
  }
}

TupleTableSlot* Batches::next() const { return next_row_of(top_); }

const SweepCounts& Batches::counts() const {
  node_->pool_counts();
  return node_->counts;
}

const CustomScanMethods kBatchMethods = {kBatchName, create_batch_state};

}  // namespace cascade::pg

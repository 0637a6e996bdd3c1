// Outside boundary(), nothing here throws or has a destructor.
#include "pg/executor/sample/drawn.hpp"

#include "core/draws/tally.hpp"
#include "pg/aggregates/cascade/state.hpp"
#include "pg/base/catalog.hpp"
#include "pg/executor/fixed_scans.hpp"
#include "pg/executor/probes.hpp"
#include "pg/executor/sample/collector.hpp"
#include "pg/executor/sample/node.hpp"

namespace cascade::pg {
namespace {

struct DrawnSample : Drawer {
  ScanCall call;
  SamplerOptions sampler;
  ValueType value_type;
  bool has_run;

  static DrawnSample* of(void* node) { return static_cast<DrawnSample*>(node); }
};

// One run of the node. Its methods throw, and allocate in CurrentMemoryContext.
class SampleRun {
 public:
  explicit SampleRun(DrawnSample& node)
      : node_(node),
        bits_(generator_from_session()),
        probes_(node, bits_),
        keeper_(node.value_type) {}

  NullableDatum result() {
    const bool is_done = node_.options.probes ? draw_by_probes() : draw_from_lead();
    probes_.end();
    if (!is_done) {
      draw_the_rest();
    }
    if (!tally_) {
      return kNull;
    }
    if (node_.call.result == Result::kChoice) {
      return first_of(tally_->rows());
    }
    return {array_of(node_.value_type, tally_->rows(), tally_->draws()), false};
  }

 private:
  bool is_full() const { return tally_ && tally_->is_full(); }

  // This and draw_from_lead() return whether the sample is complete.
  bool draw_by_probes() {
    Coin coin(bits_);
    while (!is_full()) {
      if (!probes_.go_on()) {
        return false;
      }
      if (probes_.pool().empty() && !(tally_ && tally_->can_repeat())) {
        // If all rows have zero weight the sample is empty, but if there are no rows it is NULL.
        // Only the rest can tell which.
        return tally_ || !probes_.may_have_weightless_rows();
      }
      if (tally_ && tally_->try_repeat(probes_.pool(), coin)) {
        continue;
      }
      if (const std::optional<PlacedRow> drawn = probes_.try_once()) {
        add(probes_.row(), drawn->weight);
        probes_.expect_draws(parameters_.k);
      }
    }
    return true;
  }

  // A lead is planned only for sampling without replacement. So the sample is the first k rows of
  // the lead that come out of the joins.
  bool draw_from_lead() {
    const std::uint64_t bad_weights = node_.lead.counts().bad_weights;
    const std::uint64_t size =
        call_postgres([this] { return node_.size_of_lead(node_.call.expected_k()); });
    const ValueType place_type = ValueType::of(INT8OID);
    SampleState* places = size > 0 ? gather(node_.lead, size, place_type) : nullptr;
    if (size == 0 || node_.lead.counts().bad_weights > bad_weights) {
      node_.why_it_gave_up = size == 0 ? node_.why_no_lead() : kLeadMetBadWeight;
      return false;
    }
    if (places != nullptr) {
      for (const Row<Value>& led : places->settled(context_).rows()) {
        const TupleTableSlot* row =
            call_postgres([&] { return node_.joins.send_known(led.value.datum); });
        if (row != nullptr && passes_filter(row, node_.options.weighing)) {
          add(row, led.weight);
          led_.insert(led.value.datum);
        }
        if (is_full()) {
          return true;
        }
      }
      if (tally_ && places->core().count() <= size) {
        return true;
      }
    }
    node_.why_it_gave_up = kLeadFellShort;
    return false;
  }

  // The rest draws a full sample of k from the undrawn rows. The remaining draws use as much of its
  // start as they need.
  void draw_the_rest() {
    SampleState* rest = gather(node_.rest, 0, node_.value_type);
    if (rest != nullptr && !tally_) {
      begin(rest->parameters());
    }
    if (!tally_) {
      return;
    }
    const ExactSum no_tail{};
    const UnitReservoirs<Value> undrawn = rest != nullptr
                                              ? rest->settled(context_).unit_reservoirs()
                                              : UnitReservoirs<Value>{{}, no_tail};
    Array<Row<Value>> candidates;
    candidates.append(undrawn.rows);
    for (const Row<Value>& row : tally_->rows()) {
      candidates.push_back({row.value, Weight::of(1.0)});
    }
    const std::uint64_t rows = tally_->rows().size() + (rest != nullptr ? rest->core().count() : 0);
    check_room_for_draws(node_.value_type, candidates.view(),
                         sample_length(parameters_.k, rows, parameters_.max_draws));
    Coin coin(bits_);
    tally_->finish(undrawn, coin);
  }

  // Runs a batch and merges the states of all its processes. Returns null if there are no rows.
  SampleState* gather(Batches& batches, std::uint64_t count, const ValueType& type) {
    const Places& drawn = node_.options.probes ? probes_.drawn() : led_;
    call_postgres([&] { batches.start({{}, count}, drawn); });
    SampleState* all = nullptr;
    while (const TupleTableSlot* row = call_postgres([&] { return batches.next(); })) {
      if (!row->tts_isnull[0]) {
        const SampleState* part = SampleState::deserialize(row->tts_values[0]);
        all = all != nullptr ? all
                             : create_in<SampleState>(context_, part->parameters(), type, &bits_);
        all->merge(*part, context_);
      }
    }
    return all;
  }

  void begin(const Parameters& parameters) {
    parameters_ = parameters;
    tally_.emplace(parameters.k, parameters.max_draws);
  }

  // As in the aggregate, the parameters are not read until there is a row.
  void add(const TupleTableSlot* row, Weight weight) {
    if (!tally_) {
      begin(node_.sampler.read([row](int column) { return column_of(row, column); }));
    }
    if (!is_full()) {
      const NullableDatum value = column_of(row, kValueColumn);
      tally_->add({keeper_.keep({value.value, value.isnull}), weight});
    }
    if (keeper_.bytes() > MaxAllocSize) {
      fail_on_state_size();
    }
  }

  DrawnSample& node_;
  MemoryContext context_ = CurrentMemoryContext;
  Generator bits_;
  Probes probes_;
  Places led_;  // the rows that have been drawn from the lead
  ValueKeeper keeper_;
  Parameters parameters_{};
  std::optional<Tally<Value>> tally_;  // empty until a row is known to exist
};

void begin_drawn_sample(CustomScanState* scan, EState* /*estate*/, int flags) {
  DrawnSample* self = DrawnSample::of(scan);
  const List* columns = castNode(CustomScan, scan->ss.ps.plan)->custom_scan_tlist;
  self->call = ScanCall::to_run(castNode(Aggref, linitial_node(TargetEntry, columns)->expr));
  self->sampler = unpacked<SamplerOptions>(private_of(scan), 1)[0];
  self->value_type = boundary([=] { return ValueType::of(self->sampler.value_type); });
  self->begin(flags);
}

TupleTableSlot* next_drawn_sample(CustomScanState* scan) {
  DrawnSample* self = DrawnSample::of(scan);
  TupleTableSlot* row = ExecClearTuple(scan->ss.ss_ScanTupleSlot);
  if (std::exchange(self->has_run, true)) {
    return nullptr;
  }
  MemoryContextReset(self->run_context);
  ResetExprContext(scan->ss.ps.ps_ExprContext);
  const NullableDatum result = with_fixed_scans(self->options.needs_fixed_scans, [self] {
    return boundary([self] {
      const MemoryScope scope(self->run_context);
      return create_in<SampleRun>(self->run_context, *self)->result();
    });
  });
  row->tts_values[0] = result.value;
  row->tts_isnull[0] = result.isnull;
  return filter_and_project(scan);
}

// The children are rescanned when they are next used.
void restart_drawn_sample(CustomScanState* scan) {
  DrawnSample::of(scan)->has_run = false;
  pass_on_changed_parameters(scan);
}

void explain_drawn_sample(CustomScanState* scan, List* ancestors, ExplainState* output) {
  DrawnSample::of(scan)->explain(ancestors, output);
}

const CustomExecMethods kDrawnSampleMethods = [] {
  CustomExecMethods methods{};
  methods.CustomName = kSampleScanName;
  methods.BeginCustomScan = begin_drawn_sample;
  methods.ExecCustomScan = next_drawn_sample;
  methods.EndCustomScan = end_children;
  methods.ReScanCustomScan = restart_drawn_sample;
  methods.ExplainCustomScan = explain_drawn_sample;
  return methods;
}();

}  // namespace

Node* create_drawn_sample_state() { return new_custom_state<DrawnSample>(kDrawnSampleMethods); }

}  // namespace cascade::pg

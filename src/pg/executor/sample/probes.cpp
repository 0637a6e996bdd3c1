// Probes for one of the cascade's samplers, and the rest of the draws if they give up.
#include "pg/access/gated.hpp"
#include "pg/aggregates/cascade/state.hpp"
#include "pg/executor/sample/state.hpp"

namespace cascade::pg {
namespace {

class ProbeRun final : public Probing {
 public:
  ProbeRun(SampleScan& node, const List* leaves)
      : Probing(node.leaves, leaves, node.job.calls[0].weighing(), node.budget, node.counts),
        node_(node),
        job_(node.job.calls[0]),
        keeper_(job_.value_type) {}

  NullableDatum result() {
    const bool is_done = probe(job_.random_bits());
    end_probing();
    if (is_done || has_drawn_all()) {
      call_postgres([this] { rest().close(); });
      return is_done ? drawn_by_probes() : kNull;
    }
    if (rest().is_at_end() || !gather_the_rest()) {
      read_the_rest();
    }
    if (!probes().limits()) {
      return undrawn_ != nullptr ? result_of(job_, *undrawn_, context_) : kNull;
    }
    const Limits wanted = *probes().limits();
    const ExactSum no_tail{};
    const UnitReservoirs<Value> undrawn = undrawn_ != nullptr
                                              ? undrawn_->settled(context_).unit_reservoirs()
                                              : UnitReservoirs<Value>{{}, no_tail};
    const std::uint64_t rows =
        probes().rows().size() + (undrawn_ != nullptr ? undrawn_->core().count() : 0);
    Array<Row<Value>> candidates;
    candidates.append(undrawn.rows);
    for (const Row<Value>& row : probes().rows()) {
      candidates.push_back({row.value, Weight::of(1.0)});
    }
    check_room_for_draws(job_.value_type, candidates.view(),
                         sample_length(wanted.k, rows, wanted.max_draws));
    Coin coin(job_.random_bits());
    probes().finish(undrawn, coin);
    return drawn_by_probes();
  }

  Value keep_value() override {
    const Value kept = keeper_.keep(value_in(found()));
    if (keeper_.bytes() > MaxAllocSize) {
      fail_on_state_size();
    }
    return kept;
  }

  Limits limits() override {
    const Parameters parameters = parameters_in(found());
    return {static_cast<std::uint64_t>(parameters.k),
            static_cast<std::uint64_t>(parameters.max_draws)};
  }

 private:
  Value value_in(const Leaf& leaf) const {
    const NullableDatum value =
        call_postgres([&] { return leaf.evaluate(job_.column(kValueArgument)); });
    return {value.value, value.isnull};
  }

  Parameters parameters_in(const Leaf& leaf) const {
    return Parameters::read(job_.evaluate_parameters(leaf).view(), *job_.call.sampler);
  }

  // A row is in the leaf's slot.
  void begin_undrawn(const Leaf& leaf) {
    Parameters rest = parameters_in(leaf);
    rest.k -= static_cast<std::int64_t>(probes().draws().size());
    undrawn_ = create_in<SampleState>(context_, rest, job_.value_type, &job_.random_bits());
  }

  void read_the_rest() {
    for (const SetAside& row : set_aside()) {
      if (undrawn_ == nullptr) {
        begin_undrawn(fetch(row.address));
      }
      if (!probes().drawn_slots().contains(row.address)) {
        undrawn_->offer_lazily([&] { return value_in(fetch(row.address)); }, row.weight, context_);
      }
      host::check_for_cancel();
    }
    close();
    WeighedRows rows(job_.weighing(), job_.column(kValueArgument));
    for (Pages& page = rest(); page.next();) {
      const MemoryScope scope(page.memory());
      rows.read(page);
      if (rows.size() > 0 && undrawn_ == nullptr) {
        call_postgres([&] { page.store(rows.offset(0)); });
        begin_undrawn(page.leaf());
      }
      if (rows.size() > 0) {
        offer_all(rows, *undrawn_, context_);
      }
    }
  }

  // The workers' samples are of the whole k, of which the draws still to come are a prefix.
  bool gather_the_rest() {
    const List* children = node_.scan.custom_ps;
    auto* gather = children != NIL ? static_cast<PlanState*>(llast(children)) : nullptr;
    if (gather == nullptr || !IsA(gather, GatherState)) {
      return false;
    }
    SampleScan& sweeps = *SampleScan::of(outerPlanState(gather));
    if (!can_share_skipped(sweeps, probes().drawn_slots().size())) {
      return false;
    }
    const auto in_the_query = [gather](auto call) {
      const MemoryScope scope(gather->state->es_query_cxt);
      return call_postgres(call);
    };
    sweeps.skipped = &probes().drawn_slots();
    in_the_query([&] {
      rest().close();
      ExecReScan(gather);
    });
    for (NullableDatum state; in_the_query([&] { return next_state(gather, state); });) {
      if (!state.isnull) {
        merge(*SampleState::deserialize(state.value));
      }
    }
    sweeps.skipped = nullptr;
    return true;
  }

  static bool next_state(PlanState* gather, NullableDatum& state) {
    TupleTableSlot* row = ExecProcNode(gather);
    if (TupIsNull(row)) {
      return false;
    }
    state.value = slot_getattr(row, 1, &state.isnull);
    return true;
  }

  void merge(const SampleState& part) {
    if (undrawn_ == nullptr) {
      undrawn_ =
          create_in<SampleState>(context_, part.parameters(), job_.value_type, &job_.random_bits());
    }
    undrawn_->merge(part, context_);
  }

  NullableDatum drawn_by_probes() const {
    if (job_.call.result == Result::kChoice) {
      return first_of(probes().rows().first(probes().draws().empty() ? 0 : 1));
    }
    return {array_of(job_.value_type, probes().rows(), probes().draws()), false};
  }

  SampleScan& node_;
  CallJob& job_;
  ValueKeeper keeper_;
  MemoryContext context_ = CurrentMemoryContext;
  SampleState* undrawn_ = nullptr;  // null while there are no such rows
};

}  // namespace

NullableDatum run_probes(SampleScan& node, const List* leaves) {
  return ProbeRun(node, leaves).result();
}

}  // namespace cascade::pg

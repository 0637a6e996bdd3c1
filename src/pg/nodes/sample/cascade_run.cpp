// A scan for the cascade's samplers: probes if there are any, then a sweep if there is need.
#include "pg/nodes/sample/job.hpp"
#include "pg/nodes/sample/sweep.hpp"
#include "pg/nodes/settings.hpp"
#include "pg/samplers/sample_state.hpp"
#include "pg/sketch/builders.hpp"
#include "pg/tables/indexed_table.hpp"

extern "C" {
#include <access/xact.h>
}

namespace cascade::pg {
namespace {

class Run : public IndexedTable {
 public:
  Run(const ScanJob& job, ScanCounts& counts)
      : IndexedTable(job.call.weight_type, job.value_type), job_(job), counts_(counts) {}

  NullableDatum result() {
    // SERIALIZABLE notices an earlier write only by visiting its row.
    if (job_.may_probe && !IsolationIsSerializable() && probe()) {
      return drawn_by_probes();
    }
    counts_.gave_up = job_.may_probe;
    SampleState* state = sweep();
    if (!probes_->limits()) {
      return state != nullptr ? final_value(*state) : kNull;
    }
    const ExactSum no_tail{};
    const UnitReservoirs<Value> undrawn = state != nullptr
                                              ? state->settled(context_).unit_reservoirs()
                                              : UnitReservoirs<Value>{{}, no_tail};
    const std::uint64_t rows =
        probes_->rows().size() + (state != nullptr ? state->core().count() : 0);
    check_array_length(sample_length(limits().k, rows, limits().max_draws));
    Coin coin(job_.random_bits());
    probes_->finish(undrawn, coin);
    return drawn_by_probes();
  }

  Limits limits() {
    return {static_cast<std::uint64_t>(parameters().k),
            static_cast<std::uint64_t>(parameters().max_draws)};
  }

  // A probe and its share of the index cost about as much as sweeping a page. Probes that get
  // nowhere may cost a small share of a sweep, and each draw earns them more, up to most of one.
  bool is_worth_a_try(const Probes<Value>& probes) const {
    constexpr double kShareAtFirst = 0.06;
    constexpr double kShareEarned = 0.6;
    const auto spent = static_cast<double>(probes.probes());
    if (probe_limit >= 0 && spent >= probe_limit) {
      return false;
    }
    const auto sweep = static_cast<double>(cost_of_a_sweep());
    if (!probes.limits()) {
      return spent < sweep * kShareAtFirst;
    }
    const auto k = static_cast<double>(probes.limits()->k);
    const double done = static_cast<double>(probes.draws().size()) / k;
    return !wants_too_many() && spent < sweep * (kShareAtFirst + unfused(kShareEarned * done));
  }

 private:
  // In probes. A small table is given more, since neither way takes long.
  std::uint64_t cost_of_a_sweep() const { return std::max<std::uint64_t>(pages(), 2000); }

  bool wants_too_many() const {
    return probes_->limits() && probes_->limits()->k > cost_of_a_sweep();
  }

  bool probe() {
    bool is_done = false;
    if (open(job_.leaves)) {
      Coin coin(job_.random_bits());
      is_done = probes_->run(*this, coin);
    }
    close();
    counts_.probes += probes_->probes();
    counts_.index_entries += probes_->entries();
    // A sweep alone is quicker then. This depends on k, and not on which row was drawn.
    if (!is_done && wants_too_many()) {
      probes_.emplace();
    }
    return is_done;
  }

  // A sample of the rows that probes have not drawn. Null if there are no such rows.
  SampleState* sweep() {
    SampleState* state = nullptr;
    const auto take = [&](Pages& page) {
      state = state != nullptr ? state : new_state();
      sweep_page(page, job_.call.weight_type, *state, context_);
    };
    for (const Leaf* leaf : each<Leaf>(job_.leaves)) {
      job_.sweep(*leaf, counts_, take, probes_->drawn_slots(), part_of(leaf));
    }
    return state;
  }

  SampleState* new_state() {
    Parameters rest = parameters();
    rest.k -= static_cast<std::int64_t>(probes_->draws().size());
    return create_in<SampleState>(context_, rest, job_.value_type, &job_.random_bits());
  }

  NullableDatum drawn_by_probes() const {
    if (job_.call.result == ScanCall::Result::kChoice) {
      return first_of(probes_->rows().first(probes_->draws().empty() ? 0 : 1));
    }
    return {array_of(job_.value_type, probes_->rows(), probes_->draws()), false};
  }

  NullableDatum final_value(SampleState& state) const {
    switch (job_.call.result) {
      case ScanCall::Result::kArray:
        return {state.to_array(context_), false};
      case ScanCall::Result::kChoice:
        return first_of(state.settled(context_).rows());
      case ScanCall::Result::kSketch: {
        ValueWriter writer(job_.value_type.oid, context_);
        return {to_sketch(state.settled(context_), job_.value_type.oid, writer), false};
      }
      default:
        return {state.serialize(context_), false};
    }
  }

  const Parameters& parameters() {
    if (!parameters_) {
      parameters_ = job_.read_parameters();
    }
    return *parameters_;
  }

  const ScanJob& job_;
  ScanCounts& counts_;
  MemoryContext context_ = CurrentMemoryContext;
  std::optional<Parameters> parameters_;
  std::optional<Probes<Value>> probes_{std::in_place};
};

}  // namespace

NullableDatum run_cascade(const ScanJob& job, ScanCounts& counts) {
  return Run(job, counts).result();
}

}  // namespace cascade::pg

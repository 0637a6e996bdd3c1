#include "pg/executor/sample/collector.hpp"

#include "pg/access/gated.hpp"
#include "pg/aggregates/cascade/state.hpp"
#include "pg/aggregates/pps/state.hpp"
#include "pg/aggregates/pps/threshold_state.hpp"
#include "pg/aggregates/sketch/builders.hpp"
#include "pg/executor/sample/capped.hpp"
#include "pg/executor/sample/consistent.hpp"

namespace cascade::pg {
namespace {

// `Kind` implements one family of aggregates. It is constructed from the job and its parameters
// when the call sees its first row, and has these methods:
//   State* create(context)
//   void take(rows, states, context)            a state for each row
//   void take(rows, state, context)             optional: the same state for all
//   NullableDatum result(state, context)        unless the state is partial
template <class Kind>
class FamilyCollector final : public Collector {
  using State = typename Kind::State;

 public:
  FamilyCollector(CallJob& job, std::size_t number)
      : job_(job), number_(number), rows_(job.weighing(), job.column(kValueArgument)) {}

  void take(Pages& page, const Destinations& to) override {
    rows_.read(page);
    if (rows_.size() == 0) {
      return;
    }
    if (!family_) [[unlikely]] {
      const MemoryScope scope(lasting_);
      call_postgres([&] { page.store(rows_.offset(0)); });
      family_.emplace(job_, job_.evaluate_parameters(page.heap()));
    }
    if (to.only == nullptr) {
      for (std::size_t row = 0; row < rows_.size(); ++row) {
        states_[row] = state_in(to.by_offset[rows_.offset(row)], to.context);
      }
    } else if constexpr (requires(State & one) { family_->take(rows_, one, to.context); }) {
      return family_->take(rows_, *state_in(to.only, to.context), to.context);
    } else {
      std::fill_n(states_.begin(), rows_.size(), state_in(to.only, to.context));
    }
    family_->take(rows_, states_.data(), to.context);
  }

  NullableDatum result(void* erased, MemoryContext context) const override {
    auto* state = static_cast<State*>(erased);
    if constexpr (std::is_integral_v<State>) {
      return {Int64GetDatum(state != nullptr ? *state : 0), false};
    } else {
      if (state == nullptr) {
        return kNull;
      }
      return job_.call.result == Result::kPartialState
                 ? NullableDatum{state->serialize(context), false}
                 : family_->result(*state, context);
    }
  }

 private:
  State* state_in(GroupStates group, MemoryContext context) {
    if (group[number_] == nullptr) [[unlikely]] {
      group[number_] = family_->create(context);
    }
    return static_cast<State*>(group[number_]);
  }

  CallJob& job_;
  std::size_t number_;
  MemoryContext lasting_ = CurrentMemoryContext;
  WeighedRows rows_;
  std::optional<Kind> family_;
  std::array<State*, kRowsPerPage> states_;
};

NullableDatum result_of(const CallJob& job, SampleState& state, MemoryContext context) {
  switch (job.call.result) {
    case Result::kChoice:
      return first_of(state.settled(context).rows());
    case Result::kSketch: {
      ValueWriter writer(job.value_type.oid, CurrentMemoryContext);
      return {to_sketch(state.settled(context), job.value_type.oid, writer), false};
    }
    default:
      return {state.to_array(context), false};
  }
}

template <class GatedState>
struct Gated {
  using State = GatedState;

  static void take(const WeighedRows& rows, State& state, MemoryContext context) {
    offer_all(rows, state, context);
  }
  static void take(const WeighedRows& rows, State* const* states, MemoryContext context) {
    offer_each(rows, states, context);
  }
};

template <class State>
struct Drawing : Gated<State> {
  CallJob& job;
  Parameters parameters;

  Drawing(CallJob& call_job, const CallJob::Arguments& arguments)
      : job(call_job), parameters(Parameters::read(arguments.view(), *job.call.sampler)) {}

  State* create(MemoryContext context) const {
    return create_in<State>(context, parameters, job.value_type, &job.random_bits());
  }

  NullableDatum result(State& state, [[maybe_unused]] MemoryContext context) const {
    if constexpr (std::is_same_v<State, SampleState>) {
      return result_of(job, state, context);
    } else {
      return {state.to_array(), false};
    }
  }
};

struct Thresholds : Gated<ThresholdState> {
  std::int64_t k;

  Thresholds(const CallJob& /*job*/, const CallJob::Arguments& arguments)
      : k(read_k(arguments.view().back())) {}

  State* create(MemoryContext context) const { return create_in<State>(context, k); }
  static NullableDatum result(const State& state, MemoryContext /*context*/) {
    return state.threshold();
  }
};

struct Counts {
  using State = std::int64_t;

  Counts(const CallJob& /*job*/, const CallJob::Arguments& /*none*/) {}

  static State* create(MemoryContext context) { return create_in<State>(context, 0); }
  static void take(const WeighedRows& rows, State& count, MemoryContext /*context*/) {
    count += static_cast<State>(rows.size());
  }
  static void take(const WeighedRows& rows, State* const* counts, MemoryContext /*context*/) {
    std::for_each_n(counts, rows.size(), [](State* count) { ++*count; });
  }
};

template <class Kind>
Collector* collector_for(CallJob& job, std::size_t number) {
  return create_in<FamilyCollector<Kind>>(CurrentMemoryContext, job, number);
}

}  // namespace

Collector* Collector::create(CallJob& job, std::size_t number) {
  switch (job.call.family) {
    case Family::kCascade:
      return collector_for<Drawing<SampleState>>(job, number);
    case Family::kPps:
      return collector_for<Drawing<PpsState>>(job, number);
    case Family::kConsistent:
      return collector_for<ConsistentFamily>(job, number);
    case Family::kQuota:
      return collector_for<CappedFamily<QuotaCall>>(job, number);
    case Family::kBudget:
      return collector_for<CappedFamily<BudgetCall>>(job, number);
    case Family::kThreshold:
      return collector_for<Thresholds>(job, number);
    default:
      return collector_for<Counts>(job, number);
  }
}

}  // namespace cascade::pg

// Computes a batch's partial sample for an aggregate, with the cascade.
#include "pg/access/gated.hpp"
#include "pg/aggregates/cascade/state.hpp"
#include "pg/base/session_bits.hpp"
#include "pg/executor/batch/input.hpp"

namespace cascade::pg {
namespace {

class SampleCollector {
 public:
  explicit SampleCollector(const BatchInput& input)
      : input_(input),
        options_(input.options),
        value_type_(ValueType::of(options_.leads ? INT8OID : options_.sampler.value_type)),
        bits_(generator_from_session()) {}

  void sweep() {
    WeighedRows rows(options_.weighing, options_.leads ? kNoColumn : kValueColumn);
    for (Pages pages(input_.heaps, input_.drawn, input_.counts); pages.next();) {
      const MemoryScope scope(pages.memory());
      rows.read(pages);
      if (options_.leads && !rows.are_all_weights_valid()) {
        ++input_.counts.bad_weights;
        return call_postgres([&] { pages.close(); });
      }
      if (rows.size() > 0 && state_ == nullptr) {
        begin([&](int column) {
          const Value value = pages.read(rows.offset(0), column);
          return NullableDatum{value.datum, value.is_null};
        });
      }
      if (rows.size() > 0) {
        offer_all(rows, *state_, context_);
      }
    }
  }

  void read_plan() {
    MemoryContext row_memory = call_postgres([] { return new_memory_context("weight"); });
    const WeightType type = options_.weighing.type;
    input_.read_plan([&](const TupleTableSlot* row, Place /*place*/) {
      if (!passes_filter(row, options_.weighing)) {
        return;
      }
      if (state_ == nullptr) {
        begin([row](int column) { return column_of(row, column); });
      }
      const NullableDatum weight = column_of(row, kWeightColumn);
      if (!peek_at_weight(weight, type,
                          [&](auto number) { return state_->core().try_pass_over(number); })) {
        MemoryContextReset(row_memory);
        const MemoryScope scope(row_memory);
        const NullableDatum value = column_of(row, kValueColumn);
        state_->offer({value.value, value.isnull}, read_weight(weight, type).get(), false,
                      context_);
      }
    });
  }

  NullableDatum result() const {
    return {state_ != nullptr ? state_->serialize(context_) : 0, state_ == nullptr};
  }

 private:
  template <class GetColumn>
  void begin(GetColumn get_column) {
    const Parameters parameters =
        options_.leads ? Parameters{static_cast<std::int64_t>(input_.orders.count), 1, 0}
                       : options_.sampler.read(get_column);
    state_ = create_in<SampleState>(context_, parameters, value_type_, &bits_);
  }

  const BatchInput& input_;
  const BatchOptions& options_;
  ValueType value_type_;
  Generator bits_;
  MemoryContext context_ = CurrentMemoryContext;
  SampleState* state_ = nullptr;  // null while there are no rows
};

}  // namespace

NullableDatum collect_sample(const BatchInput& input) {
  SampleCollector collector(input);
  if (input.options.sweeps) {
    collector.sweep();
  } else {
    collector.read_plan();
  }
  return collector.result();
}

}  // namespace cascade::pg

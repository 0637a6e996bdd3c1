#include "pg/access/gated.hpp"

#include "pg/aggregates/cascade/state.hpp"
#include "pg/aggregates/pps/state.hpp"
#include "pg/aggregates/pps/threshold_state.hpp"

namespace cascade::pg {
namespace {

template <class State>
[[gnu::noinline]] void offer_one(const WeighedRows& rows, std::size_t row, State& state,
                                 MemoryContext context) {
  if (peek_at_weight(rows.weight(row), rows.weight_type(), [&](auto weight) {
        if constexpr (std::is_same_v<State, SampleState>) {
          return state.core().try_pass_over(weight) ||
                 (rows.has_cheap_values() && state.try_buffer(rows.value(row), weight));
        } else {
          return state.core().try_pass_over(weight);
        }
      })) {
    return;
  }
  const OwnedWeight weight = read_weight(rows.weight(row), rows.weight_type());
  if constexpr (std::is_same_v<State, ThresholdState>) {
    state.offer(weight.get(), context);
  } else {
    state.offer_lazily([&] { return rows.value(row); }, weight.get(), context);
  }
}

}  // namespace

template <class State>
void offer_all(const WeighedRows& rows, State& state, MemoryContext context) {
  with_peek_for(rows.weight_type(), [&](auto peek) {
    auto& core = state.core();
    const std::size_t size = rows.size();
    for (std::size_t row = 0; row < size; ++row) {
      if (core.may_pass_over(peek(rows.weight(row).value))) {
        const MemoryScope scope(context);
        row += core.pass_over_many(size - row, [&rows, peek, row](std::size_t i) {
          return peek(rows.weight(row + i).value);
        });
      }
      if (row < size) {
        offer_one(rows, row, state, context);
      }
    }
  });
}

template <class State>
void offer_each(const WeighedRows& rows, State* const* states, MemoryContext context) {
  const bool is_float8 = rows.weight_type() == WeightType::kFloat8;
  for (std::size_t row = 0; row < rows.size(); ++row) {
    if (!is_float8 || !states[row]->core().try_pass_over(DatumGetFloat8(rows.weight(row).value))) {
      offer_one(rows, row, *states[row], context);
    }
  }
}

template void offer_all(const WeighedRows&, SampleState&, MemoryContext);
template void offer_all(const WeighedRows&, PpsState&, MemoryContext);
template void offer_all(const WeighedRows&, ThresholdState&, MemoryContext);
template void offer_each(const WeighedRows&, SampleState* const*, MemoryContext);
template void offer_each(const WeighedRows&, PpsState* const*, MemoryContext);
template void offer_each(const WeighedRows&, ThresholdState* const*, MemoryContext);

}  // namespace cascade::pg

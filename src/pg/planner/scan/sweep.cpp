#include "pg/planner/scan/sweep.hpp"

namespace cascade::pg {
namespace {

[[gnu::noinline]] void offer(Pages& page, std::size_t row, WeightType type, SampleState& state,
                             MemoryContext context) {
  if (page.has_cheap_values() && peek_at_weight(page.weight(row), type, [&](auto weight) {
        return state.try_buffer(page.value(row), weight);
      })) {
    return;
  }
  const OwnedWeight weight = read_weight(page.weight(row), type);
  state.offer_lazily([&] { return page.value(row); }, weight.get(), context);
}

template <WeightType kType>
void sweep_as(Pages& page, SampleState& state, MemoryContext context) {
  Cascade<Value>& cascade = state.cascade();
  for (std::size_t row = 0; row < page.size(); ++row) {
    if (!peek_at_weight(page.weight(row), kType,
                        [&](auto weight) { return cascade.try_pass_over(weight); })) [[unlikely]] {
      offer(page, row, kType, state, context);
    }
  }
}

}  // namespace

void sweep_page(Pages& page, WeightType type, SampleState& state, MemoryContext context) {
  switch (type) {
    case WeightType::kFloat8:
      return sweep_as<WeightType::kFloat8>(page, state, context);
    case WeightType::kFloat4:
      return sweep_as<WeightType::kFloat4>(page, state, context);
    case WeightType::kInt8:
      return sweep_as<WeightType::kInt8>(page, state, context);
    case WeightType::kInt4:
      return sweep_as<WeightType::kInt4>(page, state, context);
    case WeightType::kInt2:
      return sweep_as<WeightType::kInt2>(page, state, context);
    default:
      return sweep_as<WeightType::kNumeric>(page, state, context);
  }
}

}  // namespace cascade::pg

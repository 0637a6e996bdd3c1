#include "pg/nodes/sample/sweep.hpp"

#include "pg/base/numeric.hpp"
#include "pg/samplers/pps_state.hpp"
#include "pg/samplers/sample_state.hpp"

namespace cascade::pg {
namespace {

template <class State>
[[gnu::noinline]] void offer(Pages& page, std::size_t row, WeightType type, State& state,
                             MemoryContext context) {
  if (peek_at_weight(page.weight(row), type, [&](auto weight) {
        return state.core().try_pass_over(weight) ||
               (page.has_cheap_values() && state.try_buffer(page.value(row), weight));
      })) {
    return;
  }
  const OwnedWeight weight = read_weight(page.weight(row), type);
  state.offer_lazily([&] { return page.value(row); }, weight.get(), context);
}

// peek(weight) is the weight as pass_over_many() takes it. It is zero for a NULL.
template <class Peek, class State>
void sweep_with(Peek peek, Pages& page, WeightType type, State& state, MemoryContext context) {
  auto& core = state.core();
  const std::size_t size = page.size();
  for (std::size_t row = 0; row < size; ++row) {
    if (core.may_pass_over(peek(page.weight(row).value))) {
      const MemoryScope scope(context);
      row += core.pass_over_many(size - row, [&page, peek, row](std::size_t i) {
        return peek(page.weight(row + i).value);
      });
    }
    if (row < size) {
      offer(page, row, type, state, context);
    }
  }
}

}  // namespace

template <class State>
void sweep_page(Pages& page, WeightType type, State& state, MemoryContext context) {
  const auto sweep = [&](auto peek) { sweep_with(peek, page, type, state, context); };
  switch (type) {
    case WeightType::kFloat8:
      return sweep([](Datum weight) { return DatumGetFloat8(weight); });
    case WeightType::kFloat4:
      return sweep([](Datum weight) { return double{DatumGetFloat4(weight)}; });
    case WeightType::kInt8:
      return sweep([](Datum weight) { return std::int64_t{DatumGetInt64(weight)}; });
    case WeightType::kInt4:
      return sweep([](Datum weight) { return std::int64_t{DatumGetInt32(weight)}; });
    case WeightType::kInt2:
      return sweep([](Datum weight) { return std::int64_t{DatumGetInt16(weight)}; });
    default:
      return sweep(
          [](Datum weight) { return weight != 0 ? peek_at_numeric(weight) : FewGroups(); });
  }
}

template void sweep_page(Pages&, WeightType, SampleState&, MemoryContext);
template void sweep_page(Pages&, WeightType, PpsState&, MemoryContext);

}  // namespace cascade::pg

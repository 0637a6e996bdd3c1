// Computes quotas and budgets in a sweep. It has the interface that collector.cpp describes.
#pragma once

#include "pg/aggregates/capped/state.hpp"
#include "pg/executor/sample/job.hpp"

namespace cascade::pg {

template <class Call>
class CappedFamily {
 public:
  using State = CappedState<Call>;

  CappedFamily(CallJob& job, const CallJob::Arguments& arguments)
      : job_(job), call_(types_of(job)), fixed_(call_.keep(call_.read_fixed(arguments.view()))) {}

  State* create(MemoryContext context) {
    return create_in<State>(context, call_, fixed_, &job_.random_bits());
  }

  void take(const WeighedRows& rows, State* const* states, MemoryContext context) const {
    Pages& page = rows.page();
    const int column = job_.column(Call::kTagArgument);
    const WeightType type = rows.weight_type();
    const auto take_with = [&](auto tag_at) {
      for (std::size_t row = 0; row < rows.size(); ++row) {
        const auto tag = [&] { return tag_at(rows.offset(row)); };
        if (!states[row]->try_pass_over(rows.weight(row), type, tag)) [[unlikely]] {
          offer(rows, row, *states[row], context);
        }
      }
    };
    if (const ColumnReader read = page.heap().columns[column].stored; read.is_usable()) {
      take_with([read, on = page.page()](OffsetNumber offset) {
        const NullableDatum tag = read(tuple_on(on, offset));
        return Value{tag.value, tag.isnull};
      });
    } else {
      take_with([&](OffsetNumber offset) { return page.read(offset, column); });
    }
  }

  static NullableDatum result(State& state, MemoryContext context) {
    return {state.to_array(context), false};
  }

 private:
  static CappedTypes types_of(const CallJob& job) {
    Node* tag = as_node(job.call.argument(Call::kTagArgument));
    Node* last = as_node(job.call.argument(job.call.arguments()));
    return {job.value_type, ValueType::of(exprType(tag)), ValueType::of(exprType(last)),
            exprCollation(tag)};
  }

  [[gnu::noinline]] void offer(const WeighedRows& rows, std::size_t row, State& state,
                               MemoryContext context) const {
    const OwnedWeight weight = read_weight(rows.weight(row), rows.weight_type());
    const Value tag = rows.page().read(rows.offset(row), job_.column(Call::kTagArgument));
    state.offer([&] { return rows.value(row); }, tag, weight.get(), context);
  }

  CallJob& job_;
  Call call_;
  typename Call::Fixed fixed_;
};

}  // namespace cascade::pg

#include "pg/aggregates/cascade/state.hpp"

#include "pg/base/boundary.hpp"

namespace cascade::pg {

void SampleState::merge(const SampleState& other, MemoryContext context) {
  const MemoryScope scope(context);
  parameters().require_same(other.parameters());
  Coin<Generator> coin = this->coin();
  cascade_.merge(other.cascade_, coin, keeper_);
  enforce_limits(false);
}

const Cascade<Value>& SampleState::settled(MemoryContext context) {
  const MemoryScope scope(context);
  Coin<Generator> coin = this->coin();
  cascade_.settle(coin, keeper_);
  if (keeper_.bytes() > MaxAllocSize) {
    fail_on_state_size();
  }
  return cascade_;
}

Datum SampleState::to_array(MemoryContext context) {
  check_length();
  if (max_draws_ == 1) {
    return array_of(value_type(), settled(context).rows());
  }
  if (!cascade_.tail().is_zero()) {
    settled(context);
  }
  check_room_for_draws(value_type(), cascade_.rows(),
                       sample_length(cascade_.k(), cascade_.count(), max_draws_));
  Coin<Generator> coin = this->coin();
  const Draws draws = draw_with_replacement(cascade_, max_draws_, coin);
  return array_of(value_type(), cascade_.rows(), draws.view());
}

void SampleState::check_length() const {
  check_array_length(sample_length(cascade_.k(), cascade_.count(), max_draws_));
}

void SampleState::enforce_limits(bool seeded) {
  check_length();

  // Rows in the buffer may not end up in the sample, so they get some room beyond the limit. When
  // that runs out, settling early shows which do. With a seed that is not an option: the rows
  // picked would depend on the size of the values.
  const bool all_are_sampled = cascade_.is_settled() || cascade_.count() <= cascade_.k();
  const std::size_t room = all_are_sampled ? 0 : seeded ? MaxAllocSize : MaxAllocSize / 4;
  if (keeper_.bytes() > MaxAllocSize + room) {
    if (all_are_sampled || seeded) {
      fail_on_state_size();
    }
    settled(CurrentMemoryContext);
  }
}

}  // namespace cascade::pg

// The state of a sampler for one group: a cascade, and what it needs from PostgreSQL. A method that
// can allocate is told the memory context that the state lives in.
#pragma once

#include "core/cascade/replacement.hpp"
#include "core/exact/generator.hpp"
#include "pg/aggregates/call_site.hpp"
#include "pg/aggregates/parameters.hpp"
#include "pg/base/results.hpp"

namespace cascade::pg {

class SampleState {
 public:
  SampleState(const Parameters& parameters, const ValueType& type, Generator* generator)
      : cascade_(parameters.k),
        keeper_(type),
        generator_(generator),
        max_draws_(parameters.max_draws),
        seed_(parameters.seed) {}

  Parameters parameters() const {
    return {static_cast<std::int64_t>(cascade_.k()), max_draws_, seed_};
  }
  const ValueType& value_type() const { return keeper_.type(); }
  Cascade<Value>& core() { return cascade_; }

  template <class Number>
  bool try_buffer(Value value, Number weight) noexcept {
    const bool is_exact = std::is_same_v<Number, double> || weight <= Number{1LL << 53};
    return is_exact && keeper_.type().by_value && cascade_.rows().size() < kMaxArrayLength &&
           cascade_.try_buffer(value, static_cast<double>(weight));
  }

  // The value and the weight are separate arguments so that they travel in registers. A Row would
  // be copied through the stack.
  void offer(Value value, Weight weight, bool seeded, MemoryContext context) {
    offer_through(keeper_, value, weight, seeded, context);
  }

  template <class GetValue>
  void offer_lazily(GetValue get_value, Weight weight, MemoryContext context) {
    LazyKeeper<GetValue> lazy{keeper_, get_value};
    offer_through(lazy, {}, weight, false, context);
  }

  // The next four are the interface that combining.hpp needs.
  Datum serialize(MemoryContext context);
  static SampleState* deserialize(Datum bytes);
  static SampleState* empty_like(const SampleState& other, FunctionCallInfo combine,
                                 MemoryContext context);
  void merge(const SampleState& other, MemoryContext context);

  const Cascade<Value>& settled(MemoryContext context);

  // Returns the sample, in CurrentMemoryContext. The state stays valid, and more rows may follow.
  Datum to_array(MemoryContext context);

 private:
  template <class Keeper>
  void offer_through(Keeper& keeper, Value value, Weight weight, bool seeded,
                     MemoryContext context) {
    if (weight.is_zero()) {
      return;
    }
    const MemoryScope scope(context);
    Coin<Generator> coin = this->coin();
    if (cascade_.offer({value, weight}, coin, keeper) &&
        (keeper_.bytes() > MaxAllocSize || cascade_.k() > kMaxArrayLength)) [[unlikely]] {
      enforce_limits(seeded);
    }
  }

  Coin<Generator> coin() const { return Coin(*generator_); }
  void check_length() const;
  void enforce_limits(bool seeded);

  Cascade<Value> cascade_;
  ValueKeeper keeper_;
  Generator* generator_;
  std::int64_t max_draws_;
  std::int64_t seed_;
};

// One byte more would double the chunk that each group takes.
static_assert(sizeof(SampleState) <= 128);

}  // namespace cascade::pg

// The state of weighted_sample_pps() for one group. A method that can allocate is told the memory
// context that the state lives in.
#pragma once

#include "core/exact/generator.hpp"
#include "core/survey/pps.hpp"
#include "pg/aggregates/call_site.hpp"
#include "pg/base/results.hpp"

namespace cascade::pg {

class PpsState {
 public:
  PpsState(const Parameters& parameters, const ValueType& type, Generator* generator)
      : sample_(parameters.k), keeper_(type), generator_(generator), seed_(parameters.seed) {}

  Parameters parameters() const {
    return {static_cast<std::int64_t>(sample_.k()), kProportional.max_draws, seed_};
  }
  Pps<Value>& core() { return sample_; }

  // quick_transition() calls this, but this state has no buffer.
  template <class Number>
  static bool try_buffer(Value /*value*/, Number /*weight*/) noexcept {
    return false;
  }

  void offer(Value value, Weight weight, bool /*seeded*/, MemoryContext context) {
    offer_through(keeper_, value, weight, context);
  }

  template <class GetValue>
  void offer_lazily(GetValue get_value, Weight weight, MemoryContext context) {
    LazyKeeper<GetValue> lazy{keeper_, get_value};
    offer_through(lazy, {}, weight, context);
  }

  // These four are the interface that combining.hpp needs.
  Datum serialize(MemoryContext context) const;
  static PpsState* deserialize(Datum bytes);
  static PpsState* empty_like(const PpsState& other, FunctionCallInfo combine,
                              MemoryContext context);
  void merge(const PpsState& other, MemoryContext context);

  // Returns the sample, in CurrentMemoryContext. The state stays valid, and more rows may follow.
  Datum to_array() const;

 private:
  template <class Keeper>
  void offer_through(Keeper& keeper, Value value, Weight weight, MemoryContext context) {
    if (weight.is_zero()) {
      return;
    }
    const MemoryScope scope(context);
    Coin coin(*generator_);
    if (sample_.offer({value, weight}, coin, keeper)) {
      enforce_limits();
    }
  }

  void enforce_limits() const;

  Pps<Value> sample_;
  ValueKeeper keeper_;
  Generator* generator_;
  std::int64_t seed_;
};

// One byte more would double the chunk that each group takes.
static_assert(sizeof(PpsState) <= 128);

}  // namespace cascade::pg

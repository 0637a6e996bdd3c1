// The state of a quota or a budget for one group. A method that can allocate is told the memory
// context that the state lives in.
#pragma once

#include "core/tickets/fresh_tickets.hpp"
#include "pg/aggregates/capped/calls.hpp"

namespace cascade::pg {

// Call is QuotaCall or BudgetCall.
template <class Call>
class CappedState {
 public:
  using Fixed = typename Call::Fixed;

  CappedState(Call& call, const Fixed& fixed, Generator* bits)
      : call_(call),
        fixed_(call.keep(fixed)),
        tickets_(call.rule(fixed_), bits),
        values_(call.types.value),
        tags_(call.types.tag) {}

  const Call& call() const { return call_; }
  const Fixed& fixed() const { return fixed_; }

  // A fast path that does just what offer() would, for nearly every row. If it returns false, the
  // row must be offered. It throws only if get_tag() does.
  template <class GetTag>
  bool try_pass_over(const NullableDatum& weight, WeightType type, GetTag get_tag) {
    if (Call::kChecksEveryTag && !call_.is_plainly_valid(get_tag())) [[unlikely]] {
      return false;
    }
    return peek_at_weight(weight, type, [&](auto number) {
      return tickets_.try_pass_over(static_cast<double>(number), [&] {
        return Tagged{{}, get_tag()};
      });
    });
  }

  // get_value() is called only if the row is held. The tag is copied first, so get_value() may
  // invalidate it.
  template <class GetValue>
  void offer(GetValue get_value, Value tag, Weight weight, MemoryContext context) {
    call_.check(tag, weight);
    if (!weight.is_zero()) {
      const MemoryScope scope(context);
      const auto value_of = [&](const Tagged& /*unknown*/) { return get_value(); };
      Keeper<decltype(value_of)> keeper{*this, value_of};
      tickets_.offer_fresh({{}, tag}, weight, keeper);
      enforce_limits(context);
    }
  }

  // These four are the interface that combining.hpp needs.
  Datum serialize(MemoryContext context);
  static CappedState* deserialize(Datum bytes);
  static CappedState* empty_like(const CappedState& other, FunctionCallInfo combine,
                                 MemoryContext context);
  void merge(const CappedState& other, MemoryContext context);

  // Returns the sample, in CurrentMemoryContext. The state stays valid, and more rows may follow.
  Datum to_array(MemoryContext context);

 private:
  template <class ValueOf>
  struct Keeper {
    CappedState& state;
    ValueOf value_of;

    Tagged keep(const Tagged& row) {
      const Value tag = state.tags_.keep(row.tag);
      return {state.values_.keep(value_of(row)), tag};
    }
    void drop(const Tagged& row) noexcept {
      state.values_.drop(row.value);
      state.tags_.drop(row.tag);
    }
  };

  static Value own_value(const Tagged& row) { return row.value; }
  Keeper<Value (*)(const Tagged&)> plain_keeper() { return {*this, own_value}; }
  void settle(MemoryContext context);

  // The held rows may exceed the size limit by a quarter, since some of them will not be in the
  // sample.
  void enforce_limits(MemoryContext context) {
    if (values_.bytes() + tags_.bytes() > MaxAllocSize + MaxAllocSize / 4) [[unlikely]] {
      settle(context);
    }
  }

  Call& call_;
  Fixed fixed_;
  FreshTickets<Tagged, typename Call::Rule> tickets_;
  ValueKeeper values_;
  ValueKeeper tags_;
};

extern template class CappedState<QuotaCall>;
extern template class CappedState<BudgetCall>;

}  // namespace cascade::pg

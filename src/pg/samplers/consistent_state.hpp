// The state of a consistent sample for one group. A method that can allocate is told the memory
// context that the state lives in.
#pragma once

#include "core/tickets/lowest_tickets.hpp"
#include "pg/base/keys.hpp"
#include "pg/base/values.hpp"

namespace cascade::pg {

class ConsistentState {
 public:
  ConsistentState(std::int64_t k, const TicketSeed& seed, const ValueType& type, KeyType key_type)
      : tickets_({static_cast<std::uint64_t>(k), {key_type}}),
        type_(type),
        keeper_(type_),
        seed_(seed),
        key_type_(key_type) {}

  std::int64_t k() const { return static_cast<std::int64_t>(tickets_.rule().k()); }
  const TicketSeed& seed() const { return seed_; }
  const ValueType& value_type() const { return type_; }

  void require_same(std::int64_t k, const TicketSeed& seed) const;

  template <class GetValue>
  void offer(GetValue get_value, const Ticket& ticket, MemoryContext context) {
    if (tickets_.surely_loses(ticket)) [[likely]] {
      return;
    }
    const MemoryScope scope(context);
    LazyKeeper<GetValue> lazy{keeper_, get_value};
    tickets_.offer({}, ticket, lazy);
    // Candidates that will lose get some room beyond the limit.
    if (keeper_.bytes() > MaxAllocSize + MaxAllocSize / 4) [[unlikely]] {
      settled(context);
    }
  }

  // The sample, in order. More rows may follow.
  std::span<const Row<Value>> settled(MemoryContext context);

  // As combining.hpp asks.
  Datum serialize(MemoryContext context);
  static ConsistentState* deserialize(Datum bytes);
  static ConsistentState* empty_like(const ConsistentState& other, FunctionCallInfo combine,
                                     MemoryContext context);
  void merge(const ConsistentState& other, MemoryContext context);

 private:
  LowestTickets<Value, FirstKeys<KeySpellingOrder>> tickets_;
  ValueType type_;
  ValueKeeper keeper_;
  TicketSeed seed_;
  KeyType key_type_;
};

}  // namespace cascade::pg

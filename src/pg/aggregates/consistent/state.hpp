// The state of a consistent sample for one group. A method that can allocate is told the memory
// context that the state lives in.
#pragma once

#include "core/tickets/lowest_tickets.hpp"
#include "core/tickets/repeats.hpp"
#include "pg/base/keys.hpp"
#include "pg/base/values.hpp"

namespace cascade::pg {

// How many keys are checked for a repeat, without and with groups. A partial state may check more
// than the final one does, but never fewer.
inline constexpr std::uint32_t kKeysCheckedInAll = 100'000;
inline constexpr std::uint32_t kKeysCheckedInAGroup = 1'000;

// Returns which of those two limits applies to the aggregate or window that makes this call.
std::uint32_t keys_checked_by(FunctionCallInfo fcinfo);

class ConsistentState {
 public:
  ConsistentState(std::int64_t k, const TicketSeed& seed, const ValueType& type,
                  std::uint32_t keys_checked);

  std::int64_t k() const { return static_cast<std::int64_t>(tickets_.rule().k() - 1); }
  const TicketSeed& seed() const { return seed_; }
  const ValueType& value_type() const { return type_; }

  void require_same(std::int64_t k, const TicketSeed& seed) const;

  template <class GetValue>
  void offer(GetValue get_value, const Ticket& ticket, MemoryContext context) {
    if (const KeyPrint key = KeyPrint::of(ticket.hash); !repeats_.passes_over(key)) {
      const MemoryScope scope(context);
      repeats_.add(key);
    }
    offer_ticket(get_value, ticket, context);
  }

  // Returns the sample in order, or throws if a key is repeated. More rows may follow.
  std::span<const Row<Value>> sample(MemoryContext context);

  // These four are the interface that combining.hpp needs.
  Datum serialize(MemoryContext context);
  static ConsistentState* deserialize(Datum bytes);
  static ConsistentState* empty_like(const ConsistentState& other, FunctionCallInfo combine,
                                     MemoryContext context);
  void merge(const ConsistentState& other, MemoryContext context);

 private:
  template <class GetValue>
  void offer_ticket(GetValue get_value, const Ticket& ticket, MemoryContext context) {
    if (tickets_.surely_loses(ticket)) [[likely]] {
      return;
    }
    const MemoryScope scope(context);
    LazyKeeper<GetValue> lazy{keeper_, get_value};
    tickets_.offer({}, ticket, lazy);
    // The held rows may exceed the size limit by a quarter, since some will not be in the sample.
    if (keeper_.bytes() > MaxAllocSize + MaxAllocSize / 4) [[unlikely]] {
      settled(context);
    }
  }

  std::span<const Row<Value>> settled(MemoryContext context);
  bool holds_a_key_twice() const;

  // This keeps one row more than k. Otherwise the keys 1.0 and 1.00 could tie for the last position
  // unnoticed, and the plan would decide between them.
  LowestTickets<Value> tickets_;
  Repeats repeats_;
  ValueType type_;
  ValueKeeper keeper_;
  TicketSeed seed_;
};

}  // namespace cascade::pg

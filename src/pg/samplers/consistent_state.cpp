#include "pg/samplers/consistent_state.hpp"

#include "pg/base/flat_values.hpp"
#include "pg/samplers/arguments.hpp"
#include "pg/samplers/roles.hpp"

namespace cascade::pg {

void ConsistentState::require_same(std::int64_t k, const TicketSeed& seed) const {
  pg::require_same("k", this->k(), k);
  if (seed != seed_) {
    CASCADE_FAIL(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                 errmsg("seed must be the same on every row of a group"));
  }
}

ConsistentState* ConsistentState::empty_like(const ConsistentState& other, FunctionCallInfo combine,
                                             MemoryContext context) {
  mark_checked(combine);
  return create_in<ConsistentState>(context, other.k(), other.seed_, other.type_, other.key_type_);
}

void ConsistentState::merge(const ConsistentState& other, MemoryContext context) {
  require_same(other.k(), other.seed_);
  const std::span<const Row<Value>> rows = other.tickets_.rows();
  for (std::size_t i = 0; i < rows.size(); ++i) {
    offer([&] { return rows[i].value; }, other.tickets_.ticket(i), context);
    host::check_for_cancel_at(i);
  }
}

std::span<const Row<Value>> ConsistentState::settled(MemoryContext context) {
  const MemoryScope scope(context);
  tickets_.settle(keeper_);
  if (keeper_.bytes() > MaxAllocSize) {
    fail_on_state_size();
  }
  return tickets_.rows();
}

Datum ConsistentState::serialize(MemoryContext context) {
  const std::span<const Row<Value>> rows = settled(context);
  Writer writer = state_writer();
  writer.varint(k());
  write_raw(writer, seed_);
  write_raw(writer, type_);
  write_raw(writer, key_type_);
  for (std::size_t i = 0; i < rows.size(); ++i) {
    write_raw(writer, tickets_.ticket(i).hash);
    writer.weight(rows[i].weight);
    write_value(writer, type_, rows[i].value);
    host::check_for_cancel_at(i);
  }
  return to_varlena(writer.finish().view());
}

ConsistentState* ConsistentState::deserialize(Datum bytes) {
  Reader reader(bytes_of(bytes));
  const auto k = static_cast<std::int64_t>(reader.varint());
  const auto seed = read_raw<TicketSeed>(reader);
  const auto type = read_raw<ValueType>(reader);
  auto* state =
      create_in<ConsistentState>(CurrentMemoryContext, k, seed, type, read_raw<KeyType>(reader));
  PlainValues as_read;
  while (!reader.rest().empty()) {
    const auto hash = read_raw<KeyHash>(reader);
    const OwnedWeight weight = reader.weight();
    state->tickets_.offer(read_value(reader, state->type_), {hash, weight.get()}, as_read);
    host::check_for_cancel();
  }
  return state;
}

}  // namespace cascade::pg

#include "pg/aggregates/consistent/state.hpp"

#include "core/exact/buckets.hpp"
#include "pg/aggregates/parameters.hpp"
#include "pg/aggregates/soundness.hpp"
#include "pg/base/flat_values.hpp"
#include "pg/base/versions.hpp"

extern "C" {
#include <nodes/execnodes.h>
}

namespace cascade::pg {
namespace {

// The salt does not come from the session's generator, since a consistent sample must leave
// random() alone.
std::uint64_t salt_of_this_process() {
  static const std::uint64_t salt = [] {
    std::uint64_t bits = 0;
    return pg_strong_random(&bits, sizeof bits) ? bits : kGoldenMultiplier;
  }();
  return salt;
}

}  // namespace

std::uint32_t keys_checked_by(FunctionCallInfo fcinfo) {
  if (!IsA(fcinfo->context, AggState)) {
    return kKeysCheckedInAll;
  }
  const AggState* node = castNode(AggState, fcinfo->context);
  // Below a join, rows may be grouped though the query has no GROUP BY.
  const bool may_be_eager = kHasEagerAggregation && DO_AGGSPLIT_SKIPFINAL(node->aggsplit);
  return node->aggstrategy == AGG_PLAIN || may_be_eager ? kKeysCheckedInAll : kKeysCheckedInAGroup;
}

ConsistentState::ConsistentState(std::int64_t k, const TicketSeed& seed, const ValueType& type,
                                 std::uint32_t keys_checked)
    : tickets_(static_cast<std::uint64_t>(k) + 1),
      repeats_(keys_checked, salt_of_this_process()),
      type_(type),
      keeper_(type_),
      seed_(seed) {}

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
  return create_in<ConsistentState>(context, other.k(), other.seed_, other.type_,
                                    keys_checked_by(combine));
}

void ConsistentState::merge(const ConsistentState& other, MemoryContext context) {
  require_same(other.k(), other.seed_);
  const std::span<const Row<Value>> rows = other.tickets_.rows();
  for (std::size_t i = 0; i < rows.size(); ++i) {
    offer_ticket([&] { return rows[i].value; }, other.tickets_.ticket(i), context);
    host::check_for_cancel_at(i);
  }
  const MemoryScope scope(context);
  repeats_.merge(other.repeats_);
}

std::span<const Row<Value>> ConsistentState::sample(MemoryContext context) {
  const std::span<const Row<Value>> rows = settled(context);
  const MemoryScope scope(context);
  if (repeats_.has_any() || (!repeats_.has_seen_all() && holds_a_key_twice())) {
    CASCADE_FAIL(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                 errmsg("key must not be on two rows of positive weight"),
                 errdetail("A consistent sample gives each key one ticket."),
                 errhint("Sum the weights first, as in FROM (SELECT key, sum(w) AS w FROM t GROUP "
                         "BY key) AS totals, or make the keys distinct."));
  }
  return rows.first(std::min<std::size_t>(rows.size(), k()));
}

bool ConsistentState::holds_a_key_twice() const {
  const auto count = static_cast<std::uint32_t>(tickets_.rows().size());
  Repeats held(count, salt_of_this_process());
  for (std::size_t i = 0; i < count; ++i) {
    held.add(KeyPrint::of(tickets_.hash(i)));
    host::check_for_cancel_at(i);
  }
  return held.has_any();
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
  const std::span<const KeyPrint> keys = [&] {
    const MemoryScope scope(context);
    return repeats_.summary();
  }();
  writer.varint(keys.size());
  writer.bytes({reinterpret_cast<const std::uint8_t*>(keys.data()), keys.size_bytes()});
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
  auto* state = create_in<ConsistentState>(CurrentMemoryContext, k, seed, type, kKeysCheckedInAll);
  for (std::uint64_t keys = reader.varint(); keys > 0; --keys) {
    state->repeats_.add(read_raw<KeyPrint>(reader));
  }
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

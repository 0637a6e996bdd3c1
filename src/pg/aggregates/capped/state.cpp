#include "pg/aggregates/capped/state.hpp"

#include "pg/base/flat_values.hpp"
#include "pg/base/results.hpp"

namespace cascade::pg {

template <class Call>
void CappedState<Call>::settle(MemoryContext context) {
  const MemoryScope scope(context);
  auto keeper = plain_keeper();
  tickets_.settle(keeper);
  if (values_.bytes() + tags_.bytes() > MaxAllocSize) {
    fail_on_state_size();
  }
}

template <class Call>
Datum CappedState<Call>::to_array(MemoryContext context) {
  settle(context);
  Array<Row<Value>> rows;
  rows.reserve(tickets_.sample().size());
  for (const Row<Tagged>& row : tickets_.sample()) {
    rows.push_back({row.value.value, Weight()});
  }
  return array_of(call_.types.value, rows.view());
}

template <class Call>
Datum CappedState<Call>::serialize(MemoryContext context) {
  settle(context);
  Writer writer = state_writer();
  write_raw(writer, call_.types);
  call_.write(writer, fixed_);
  for (std::size_t i = 0; i < tickets_.rows().size(); ++i) {
    const Row<Tagged>& row = tickets_.rows()[i];
    write_raw(writer, tickets_.hash(i));
    writer.weight(row.weight);
    write_value(writer, call_.types.value, row.value.value);
    write_value(writer, call_.types.tag, row.value.tag);
    host::check_for_cancel_at(i);
  }
  return to_varlena(writer.finish().view());
}

template <class Call>
CappedState<Call>* CappedState<Call>::deserialize(Datum bytes) {
  Reader reader(bytes_of(bytes));
  Call& call = *create_in<Call>(CurrentMemoryContext, read_raw<CappedTypes>(reader));
  auto* state =
      create_in<CappedState>(CurrentMemoryContext, call, Call::read(reader, call.types), nullptr);
  PlainValues as_read;
  while (!reader.rest().empty()) {
    const auto hash = read_raw<KeyHash>(reader);
    const OwnedWeight weight = reader.weight();
    const Value value = read_value(reader, call.types.value);
    state->tickets_.offer({value, read_value(reader, call.types.tag)}, {hash, weight.get()},
                          as_read);
    host::check_for_cancel();
  }
  return state;
}

template <class Call>
CappedState<Call>* CappedState<Call>::empty_like(const CappedState& other, FunctionCallInfo combine,
                                                 MemoryContext context) {
  void*& call = combine->flinfo->fn_extra;
  if (call == nullptr) {
    call = create_in<Call>(combine->flinfo->fn_mcxt, other.call_.types);
  }
  return create_in<CappedState>(context, *static_cast<Call*>(call), other.fixed_, nullptr);
}

template <class Call>
void CappedState<Call>::merge(const CappedState& other, MemoryContext context) {
  call_.require_same(fixed_, other.fixed_);
  const MemoryScope scope(context);
  auto keeper = plain_keeper();
  tickets_.merge(other.tickets_, keeper);
  enforce_limits(context);
}

template class CappedState<QuotaCall>;
template class CappedState<BudgetCall>;

}  // namespace cascade::pg

// Moving samplers' states between processes, and combining them.
#include "core/sketch/cascade_codec.hpp"
#include "pg/aggregates/cascade/state.hpp"
#include "pg/aggregates/combining.hpp"
#include "pg/base/flat_values.hpp"

namespace cascade::pg {

Datum SampleState::serialize(MemoryContext context) {
  const Cascade<Value>& cascade = settled(context);
  const ValueType& type = value_type();
  Writer writer = state_writer();
  write_raw(writer, type);
  writer.varint(max_draws_);
  write_cascade(cascade, writer, [&](Value value) { write_value(writer, type, value); });
  return to_varlena(writer.finish().view());
}

SampleState* SampleState::deserialize(Datum bytes) {
  Reader reader(bytes_of(bytes));
  const auto* type = create_in<ValueType>(CurrentMemoryContext, read_raw<ValueType>(reader));
  Parameters parameters{};
  parameters.max_draws = static_cast<std::int64_t>(reader.varint());
  parameters.k = static_cast<std::int64_t>(reader.varint());
  auto* state = create_in<SampleState>(CurrentMemoryContext, parameters, *type, nullptr);
  read_cascade(reader, state->core(), [&] { return read_value(reader, *type); });
  return state;
}

SampleState* SampleState::empty_like(const SampleState& other, FunctionCallInfo combine,
                                     MemoryContext context) {
  CallSite& site = CallSite::of_combine(combine, other.value_type());
  return create_in<SampleState>(context, other.parameters(), site.value_type(),
                                &site.shared_generator());
}

CASCADE_EXPORT(cascade_sample_serialize, serialize<SampleState>)
CASCADE_EXPORT(cascade_sample_deserialize, deserialize<SampleState>)
CASCADE_EXPORT(cascade_sample_combine, combine<SampleState>)

}  // namespace cascade::pg

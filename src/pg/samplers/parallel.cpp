// Moving samplers' states between processes, and combining them.
//
// The bytes last for one query on one server, so values travel as their flat datums. Send and
// receive functions would fail for anonymous records, and would depend on client_encoding.
#include "pg/samplers/parallel.hpp"

#include "core/sketch/cascade_codec.hpp"
#include "pg/base/boundary.hpp"
#include "pg/base/bytes.hpp"

namespace cascade::pg {
namespace {

template <class T>
void write_raw(Writer& writer, const T& object) {
  writer.bytes({reinterpret_cast<const std::uint8_t*>(&object), sizeof object});
}

template <class T>
T read_raw(Reader& reader) {
  T object;
  std::memcpy(&object, reader.bytes(sizeof object).data(), sizeof object);
  return object;
}

void write_value(Writer& writer, const ValueType& type, Value value) {
  writer.byte(value.is_null ? 1 : 0);
  if (value.is_null) {
    return;
  }
  if (type.by_value) {
    write_raw(writer, Datum{value.datum});
  } else {
    const std::size_t size = type.size_of(value.datum);
    writer.varint(size);
    writer.bytes({reinterpret_cast<const std::uint8_t*>(DatumGetPointer(value.datum)), size});
  }
}

Value read_value(Reader& reader, const ValueType& type) {
  if (reader.byte() != 0) {
    return {0, true};
  }
  if (type.by_value) {
    return {read_raw<Datum>(reader), false};
  }
  // Copied for the sake of alignment.
  const Bytes bytes = reader.bytes(reader.varint());
  return {PointerGetDatum(std::memcpy(host::allocate(bytes.size()), bytes.data(), bytes.size())),
          false};
}

Datum serialize(FunctionCallInfo fcinfo) {
  MemoryContext context = once_checked_context(fcinfo);
  auto* state = pointer_argument<SampleState>(fcinfo, 0);
  if (state == nullptr) {
    PG_RETURN_NULL();
  }
  return serialized(*state, context);
}

// The result lives in per-row memory, and is only ever read by combine().
Datum deserialize(FunctionCallInfo fcinfo) {
  once_checked_context(fcinfo);
  if (PG_ARGISNULL(0)) {
    PG_RETURN_NULL();
  }
  Reader reader(bytes_of(PG_GETARG_DATUM(0)));
  const auto* type = create_in<ValueType>(CurrentMemoryContext, read_raw<ValueType>(reader));
  Parameters parameters{};
  parameters.max_draws = static_cast<std::int64_t>(reader.varint());
  parameters.k = static_cast<std::int64_t>(reader.varint());
  auto* state = create_in<SampleState>(CurrentMemoryContext, parameters, *type, nullptr);
  read_cascade(reader, state->cascade(), [&] { return read_value(reader, *type); });
  PG_RETURN_POINTER(state);
}

Datum combine(FunctionCallInfo fcinfo) {
  MemoryContext context = checked_context(fcinfo);
  auto* state = pointer_argument<SampleState>(fcinfo, 0);
  if (const auto* other = pointer_argument<SampleState>(fcinfo, 1)) {
    if (state == nullptr) {
      CallSite& site = CallSite::of_combine(fcinfo, other->value_type());
      state = create_in<SampleState>(context, other->parameters(), site.value_type(),
                                     &site.shared_generator());
    }
    state->merge(*other, context);
  }
  if (state == nullptr) {
    PG_RETURN_NULL();
  }
  PG_RETURN_POINTER(state);
}

}  // namespace

Datum serialized(SampleState& state, MemoryContext context) {
  const Cascade<Value>& cascade = state.settled(context);
  const ValueType& type = state.value_type();
  Writer writer(kMaxVarlenaData, "partial sample exceeds 1 GB");
  write_raw(writer, type);
  writer.varint(state.parameters().max_draws);
  write_cascade(cascade, writer, [&](Value value) { write_value(writer, type, value); });
  return to_varlena(writer.finish().view());
}

CASCADE_EXPORT(cascade_sample_serialize, serialize)
CASCADE_EXPORT(cascade_sample_deserialize, deserialize)
CASCADE_EXPORT(cascade_sample_combine, combine)

}  // namespace cascade::pg

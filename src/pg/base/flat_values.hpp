// Values as bytes, for states that travel between processes.
//
// The bytes last for one query on one server, so values travel as their flat datums. Send and
// receive functions would fail for anonymous records, and would depend on client_encoding.
#pragma once

#include "pg/base/bytes.hpp"
#include "pg/base/values.hpp"

namespace cascade::pg {

inline Writer state_writer() {
  constexpr std::size_t kBytesOfAFewRows = 128;
  Writer writer(kMaxVarlenaData, "partial sample exceeds 1 GB");
  writer.reserve(kBytesOfAFewRows);
  return writer;
}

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

inline void write_value(Writer& writer, const ValueType& type, Value value) {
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

inline Value read_value(Reader& reader, const ValueType& type) {
  if (reader.byte() != 0) {
    return {0, true};
  }
  if (type.by_value) {
    return {read_raw<Datum>(reader), false};
  }
  // The bytes are copied so that the value is aligned.
  const Bytes bytes = reader.bytes(reader.varint());
  return {PointerGetDatum(std::memcpy(host::allocate(bytes.size()), bytes.data(), bytes.size())),
          false};
}

}  // namespace cascade::pg

// Varlena datums as spans of bytes.
#pragma once

#include "core/sketch/wire.hpp"
#include "pg/base/boundary.hpp"

namespace cascade::pg {

inline constexpr std::size_t kMaxVarlenaData = MaxAllocSize - VARHDRSZ;

// Detoasts into CurrentMemoryContext if need be.
inline Bytes bytes_of(Datum datum) {
  auto* value = reinterpret_cast<varlena*>(DatumGetPointer(datum));
  if (VARATT_IS_EXTERNAL(value) || VARATT_IS_COMPRESSED(value)) [[unlikely]] {
    value = call_postgres([value] { return pg_detoast_datum_packed(value); });
  }
  return {reinterpret_cast<const std::uint8_t*>(VARDATA_ANY(value)), VARSIZE_ANY_EXHDR(value)};
}

inline Datum to_varlena(Bytes bytes) {
  assert(bytes.size() <= kMaxVarlenaData);
  auto* value = static_cast<varlena*>(host::allocate(VARHDRSZ + bytes.size()));
  SET_VARSIZE(value, VARHDRSZ + bytes.size());
  std::copy(bytes.begin(), bytes.end(), VARDATA(value));
  return PointerGetDatum(value);
}

}  // namespace cascade::pg

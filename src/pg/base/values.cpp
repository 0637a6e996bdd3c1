#include "pg/base/values.hpp"

#include "pg/base/boundary.hpp"

extern "C" {
#include <access/detoast.h>
#include <utils/lsyscache.h>
}

namespace cascade::pg {

ValueType ValueType::of(Oid oid) {
  ValueType type{oid, 0, false, 0};
  call_postgres([&] { get_typlenbyvalalign(oid, &type.length, &type.by_value, &type.alignment); });
  return type;
}

Datum ValueKeeper::copy(Datum datum) {
  void* original = DatumGetPointer(datum);
  // Expanded and indirect values point into memory that will not last.
  if (type_->length == -1 && VARATT_IS_EXTERNAL(original) && !VARATT_IS_EXTERNAL_ONDISK(original)) {
    const Datum flat = PointerGetDatum(
        call_postgres([=] { return detoast_external_attr(static_cast<varlena*>(original)); }));
    bytes_ += type_->size_of(flat);
    return flat;
  }
  const std::size_t size = type_->size_of(datum);
  void* copy = std::memcpy(host::allocate(size), original, size);
  bytes_ += size;
  return PointerGetDatum(copy);
}

void fail_on_state_size() {
  CASCADE_FAIL(errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
               errmsg("values held for a sample exceed 1 GB"),
               errhint("Sample a key, and join the sample back to the table."));
}

}  // namespace cascade::pg

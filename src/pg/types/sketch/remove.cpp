// cascade_remove(), which is also the - operator.
#include "core/sketch/removal.hpp"
#include "pg/types/sketch/datum.hpp"

namespace cascade::pg {
namespace {

Datum remove_from_sketch(FunctionCallInfo fcinfo) {
  if (PG_ARGISNULL(0)) {
    PG_RETURN_NULL();
  }
  const Bytes bytes = bytes_of(PG_GETARG_DATUM(0));
  if (PG_ARGISNULL(1)) {
    return to_varlena(bytes);
  }
  std::optional<Cascade<Text>> rest;
  remove_rows(DecodedSketch(bytes), DecodedSketch(bytes_of(PG_GETARG_DATUM(1))), rest);
  return to_varlena(encode(*rest).view());
}

}  // namespace

CASCADE_EXPORT(cascade_remove, remove_from_sketch)

}  // namespace cascade::pg

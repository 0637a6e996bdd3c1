#include "pg/base/weights.hpp"

#include "pg/base/boundary.hpp"
#include "pg/base/numeric.hpp"

extern "C" {
#include <catalog/pg_type.h>
#include <utils/builtins.h>
#include <utils/lsyscache.h>
}

namespace cascade::pg {
namespace {

PGFunction output_function(WeightType type) {
  switch (type) {
    case WeightType::kFloat8:
      return float8out;
    case WeightType::kFloat4:
      return float4out;
    case WeightType::kInt8:
      return int8out;
    case WeightType::kInt4:
      return int4out;
    case WeightType::kInt2:
      return int2out;
    default:
      return numeric_out;
  }
}

}  // namespace

WeightType find_weight_type(Oid type) {
  switch (getBaseType(type)) {
    case FLOAT8OID:
      return WeightType::kFloat8;
    case FLOAT4OID:
      return WeightType::kFloat4;
    case INT8OID:
      return WeightType::kInt8;
    case INT4OID:
      return WeightType::kInt4;
    case INT2OID:
      return WeightType::kInt2;
    case NUMERICOID:
      return WeightType::kNumeric;
    case UNKNOWNOID:
      return WeightType::kLiteral;
    default:
      return WeightType::kNone;
  }
}

WeightType weight_type_of(Oid type, const char* role) {
  const WeightType found = call_postgres([type] { return find_weight_type(type); });
  if (found == WeightType::kNone) {
    CASCADE_FAIL(errcode(ERRCODE_DATATYPE_MISMATCH),
                 errmsg("%s cannot be of type %s", role, format_type_be(type)),
                 errhint("Cast the %s to smallint, integer, bigint, real, double precision "
                         "or numeric.",
                         role));
  }
  return found;
}

bool is_valid_weight(Datum weight, WeightType type) {
  if (type == WeightType::kNumeric) {
    return NumericDigits(bytes_of(weight)).is_weight();
  }
  return peek_at_weight({weight, false}, type, []<class Number>(Number number) {
    return number >= 0 && number <= std::numeric_limits<Number>::max();
  });
}

void fail_on_weight(Datum weight, WeightType type, const char* role) {
  CASCADE_FAIL(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
               errmsg("%s must be finite and not negative, but is %s", role,
                      DatumGetCString(DirectFunctionCall1(output_function(type), weight))));
}

OwnedWeight read_numeric_weight(Datum weight) {
  const NumericDigits numeric(bytes_of(weight));
  if (!numeric.is_weight()) {
    fail_on_weight(weight, WeightType::kNumeric);
  }
  return Weight::of_groups(numeric.size(), numeric.exponent(), numeric);
}

// An untyped literal arrives as a C string.
OwnedWeight read_literal_weight(Datum weight) {
  return read_numeric_weight(call_postgres([weight] {
    return DirectFunctionCall3(numeric_in, weight, ObjectIdGetDatum(InvalidOid), Int32GetDatum(-1));
  }));
}

}  // namespace cascade::pg

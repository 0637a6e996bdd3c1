#include "pg/functions/arrays/arguments.hpp"

#include "pg/base/arguments.hpp"
#include "pg/base/boundary.hpp"

extern "C" {
#include <catalog/pg_type.h>
#include <utils/array.h>
#include <utils/builtins.h>
#include <utils/fmgroids.h>
#include <utils/lsyscache.h>
}

namespace cascade::pg {
namespace {

ValueType element_type(FunctionCallInfo fcinfo, int index) {
  const Oid array = argument_type(fcinfo, index);
  const Oid element = array == UNKNOWNOID
                          ? NUMERICOID
                          : call_postgres([=] { return get_base_element_type(array); });
  if (!OidIsValid(element)) {
    CASCADE_FAIL(errcode(ERRCODE_DATATYPE_MISMATCH),
                 errmsg("weights must be an array, not of type %s", format_type_be(array)));
  }
  return ValueType::of(element);
}

struct Elements {
  Datum* values;
  bool* nulls;
  int count;
};

// Can ereport.
Elements elements_of(Datum datum, const ValueType& type, const char* name) {
  ArrayType* array = DatumGetArrayTypeP(datum);
  if (ARR_NDIM(array) > 1) {
    ereport(ERROR, errcode(ERRCODE_ARRAY_SUBSCRIPT_ERROR),
            errmsg("%s must have one dimension", name));
  }
  Elements elements{};
  deconstruct_array(array, ARR_ELEMTYPE(array), type.length, type.by_value, type.alignment,
                    &elements.values, &elements.nulls, &elements.count);
  return elements;
}

}  // namespace

ArrayTypes::ArrayTypes(FunctionCallInfo fcinfo)
    : item(element_type(fcinfo, kItemsArgument)),
      weight(element_type(fcinfo, kWeightsArgument)),
      weight_type(weight_type_of(weight.oid)),
      weights_are_a_literal(argument_type(fcinfo, kWeightsArgument) == UNKNOWNOID) {}

ArrayRows::ArrayRows(Datum item_array, Datum weight_array, const ArrayTypes& types) {
  Elements items;
  Elements weights;
  call_postgres([&] {
    Datum array = weight_array;
    if (types.weights_are_a_literal) {
      array = OidInputFunctionCall(F_ARRAY_IN, DatumGetCString(array), NUMERICOID, -1);
    }
    items = elements_of(item_array, types.item, "items");
    weights = elements_of(array, types.weight, "weights");
    if (items.count != weights.count) {
      ereport(ERROR, errcode(ERRCODE_ARRAY_SUBSCRIPT_ERROR),
              errmsg("items and weights must be of the same length"),
              errdetail("There are %d items and %d weights.", items.count, weights.count));
    }
  });
  rows_.resize(items.count);
  for (int i = 0; i < items.count; ++i) {
    rows_[i] = {{items.values[i], items.nulls[i]},
                read_weight({weights.values[i], weights.nulls[i]}, types.weight_type).take()};
    drawable_ += rows_[i].weight.is_zero() ? 0 : 1;
    host::check_for_cancel_at(i);
  }
}

}  // namespace cascade::pg

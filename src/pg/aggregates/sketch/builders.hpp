// From a cascade of SQL values to a sketch.
#pragma once

#include "pg/types/sketch/value_text.hpp"

namespace cascade::pg {

// The cascade must be settled, and `write_value` must be for its type of value.
Datum to_sketch(const Cascade<Value>& cascade, Oid value_type, ValueWriter& write_value);

}  // namespace cascade::pg

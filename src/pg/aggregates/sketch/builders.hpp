// From a cascade of SQL values to a sketch.
#pragma once

#include "pg/types/sketch/value_text.hpp"

namespace cascade::pg {

// The cascade is settled, and the writer is for its type of value.
Datum to_sketch(const Cascade<Value>& cascade, Oid value_type, ValueWriter& write_value);

}  // namespace cascade::pg

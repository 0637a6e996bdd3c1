// SQL values as intervals, and the ranges that a whole column is known to lie in.
#pragma once

#include "core/draws/interval.hpp"
#include "pg/base/nodes.hpp"

namespace cascade::pg {

// The SQL types that can be taken as numbers. A date counts days, and the other times count
// microseconds.
enum class NumberType : std::uint8_t {
  kInt2,
  kInt4,
  kInt8,
  kFloat4,
  kFloat8,
  kNumeric,
  kDate,
  kTimestamp,
  kTimestampTz,
  kDuration,  // SQL's type interval
  kNone
};

inline bool is_integer(NumberType type) { return type <= NumberType::kInt8; }
inline bool is_arithmetic(NumberType type) { return type <= NumberType::kNumeric; }

// Whether a B-tree on the type is in the order of these numbers. One on intervals is not, because a
// month has no fixed length.
inline bool is_ordered(NumberType type) { return type < NumberType::kDuration; }

// A domain counts as its base type. Can ereport.
NumberType number_type_of(Oid type);

// These throw. The two ranges of a column include NULL, and the column's value in every row that
// the snapshot can see.
Interval interval_of(NullableDatum value, NumberType type);
Interval range_at_ends(Oid table, Oid index, NumberType type, Snapshot snapshot);
Interval range_of_table(Oid table, int column, NumberType type, Snapshot snapshot);

// Whether a CHECK constraint holds for every row that the snapshot can see. Can ereport.
bool holds_under(Oid constraint, Snapshot snapshot);

}  // namespace cascade::pg

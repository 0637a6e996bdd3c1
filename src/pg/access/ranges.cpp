#include "pg/access/ranges.hpp"

#include "pg/base/custom_scans.hpp"
#include "pg/base/numeric.hpp"

extern "C" {
#include <access/relation.h>
#include <access/relscan.h>
#include <access/table.h>
#include <access/xact.h>
#include <catalog/pg_constraint.h>
#include <utils/date.h>
#include <utils/lsyscache.h>
#include <utils/rel.h>
#include <utils/timestamp.h>
}

namespace cascade::pg {
namespace {

// After this many invisible entries at an end of an index, the next key is used whether or not it
// is visible. That can only widen the range.
constexpr int kMostStepsAtAnEnd = 200;

Interval interval_of_numeric(Datum datum) {
  const Bytes bytes = bytes_of(datum);
  if (!NumericDigits::can_read(bytes)) {
    throw FormatError("a numeric value is damaged");
  }
  const NumericDigits numeric(bytes);
  if (!numeric.is_finite()) {
    return numeric.is_nan() ? Interval::nan()
                            : Interval::of(numeric.is_negative() ? -HUGE_VAL : HUGE_VAL);
  }
  const Interval size =
      Interval::of(Weight::of_groups(numeric.size(), numeric.exponent(), numeric).get());
  return numeric.is_negative() ? -size : size;
}

// The lowest and the highest integer stand for the infinities.
template <class Integer>
Interval interval_of_time(Integer time) {
  const bool is_infinite =
      time == std::numeric_limits<Integer>::min() || time == std::numeric_limits<Integer>::max();
  return is_infinite ? Interval::of(time < 0 ? -HUGE_VAL : HUGE_VAL) : Interval::of_integer(time);
}

// A duration with months has no fixed length. One whose days and time have opposite signs is not
// bounded either, because the parts could cancel and leave a large relative error.
Interval interval_of_duration(const ::Interval& duration) {
  if (duration.month != 0 ||
      (duration.day != 0 && (duration.day < 0) != (duration.time < 0) && duration.time != 0)) {
    return Interval::everything();
  }
  return Interval::of_integer(duration.day) * Interval::of_integer(USECS_PER_DAY) +
         Interval::of_integer(duration.time);
}

// The key of the first entry from that end that may be visible, or NULL if there is none.
Interval key_at_end(IndexScanDesc scan, ScanDirection direction, TupleTableSlot* row,
                    NumberType type) {
  const NullableDatum key = call_postgres([&] {
    ScanKeyData not_null;
    ScanKeyEntryInitialize(&not_null, SK_ISNULL | SK_SEARCHNOTNULL, 1, InvalidStrategy, InvalidOid,
                           InvalidOid, InvalidOid, 0);
    index_rescan(scan, &not_null, 1, nullptr, 0);
    NullableDatum found{0, true};
    for (int steps = 0; found.isnull && index_getnext_tid(scan, direction) != nullptr; ++steps) {
      if (steps == kMostStepsAtAnEnd || index_fetch_heap(scan, row)) {
        found.value = index_getattr(scan->xs_itup, 1, scan->xs_itupdesc, &found.isnull);
      }
    }
    return found;
  });
  return interval_of(key, type);
}

}  // namespace

NumberType number_type_of(Oid type) {
  static constexpr Oid kTypes[] = {INT2OID,    INT4OID, INT8OID,      FLOAT4OID,      FLOAT8OID,
                                   NUMERICOID, DATEOID, TIMESTAMPOID, TIMESTAMPTZOID, INTERVALOID};
  static_assert(std::size(kTypes) == static_cast<std::size_t>(NumberType::kNone));
  const Oid base = type < FirstGenbkiObjectId ? type : getBaseType(type);
  return static_cast<NumberType>(std::find(std::begin(kTypes), std::end(kTypes), base) - kTypes);
}

Interval interval_of(NullableDatum value, NumberType type) {
  if (value.isnull) {
    return Interval::null();
  }
  switch (type) {
    case NumberType::kInt2:
      return Interval::of(DatumGetInt16(value.value));
    case NumberType::kInt4:
      return Interval::of(DatumGetInt32(value.value));
    case NumberType::kInt8:
      return Interval::of_integer(DatumGetInt64(value.value));
    case NumberType::kFloat4:
      return Interval::of(DatumGetFloat4(value.value));
    case NumberType::kFloat8:
      return Interval::of(DatumGetFloat8(value.value));
    case NumberType::kNumeric:
      return interval_of_numeric(value.value);
    case NumberType::kDate:
      return interval_of_time(DatumGetDateADT(value.value));
    case NumberType::kTimestamp:
    case NumberType::kTimestampTz:
      return interval_of_time(DatumGetTimestamp(value.value));
    case NumberType::kDuration:
      return interval_of_duration(*reinterpret_cast<::Interval*>(DatumGetPointer(value.value)));
    default:
      return Interval::everything();
  }
}

Interval range_at_ends(Oid table_id, Oid index_id, NumberType type, Snapshot snapshot) {
  TupleTableSlot* row = nullptr;
  IndexScanDesc scan = call_postgres([&]() -> IndexScanDesc {
    // This session may have dropped the index while a cursor was open.
    Relation index = try_relation_open(index_id, AccessShareLock);
    if (index == nullptr) {
      return nullptr;
    }
    Relation table = table_open(table_id, NoLock);
    row = table_slot_create(table, nullptr);
    return begin_index_scan(table, index, snapshot, 1);
  });
  if (scan == nullptr) {
    return Interval::everything();
  }
  scan->xs_want_itup = true;
  const Interval first = key_at_end(scan, ForwardScanDirection, row, type);
  Interval range = either(first, key_at_end(scan, BackwardScanDirection, row, type));
  call_postgres([&] {
    Relation table = scan->heapRelation;
    Relation index = scan->indexRelation;
    ExecDropSingleTupleTableSlot(row);
    index_endscan(scan);
    index_close(index, NoLock);
    table_close(table, NoLock);
  });
  // NaN sorts last, so an index that ends with it does not show the highest number.
  range.high = range.may_be_nan && range.has_numbers() ? Real::infinity() : range.high;
  range.may_be_null = true;
  return range;
}

Interval range_of_table(Oid table_id, int column, NumberType type, Snapshot snapshot) {
  Interval range = Interval::null();
  call_postgres([&] {
    Relation table = table_open(table_id, NoLock);
    TupleTableSlot* row = table_slot_create(table, nullptr);
    TableScanDesc scan = begin_plain_scan(table, snapshot);
    MemoryContext memory = new_memory_context("range of a column");
    MemoryContext previous = CurrentMemoryContext;
    while (table_scan_getnextslot(scan, ForwardScanDirection, row)) {
      NullableDatum value;
      value.value = slot_getattr(row, column, &value.isnull);
      MemoryContextSwitchTo(memory);
      range = either(range, interval_of(value, type));
      MemoryContextSwitchTo(previous);
      MemoryContextReset(memory);
    }
    MemoryContextDelete(memory);
    ExecDropSingleTupleTableSlot(row);
    table_endscan(scan);
    table_close(table, NoLock);
  });
  return range;
}

// A constraint is validated against the rows of the latest snapshot. An older snapshot may see rows
// that break it, and were deleted in between. It then does not see the constraint as valid either,
// unless its own transaction validated it.
bool holds_under(Oid constraint, Snapshot snapshot) {
  Relation catalog = table_open(ConstraintRelationId, AccessShareLock);
  ScanKeyData key;
  ScanKeyInit(&key, Anum_pg_constraint_oid, BTEqualStrategyNumber, F_OIDEQ,
              ObjectIdGetDatum(constraint));
  SysScanDesc scan = systable_beginscan(catalog, ConstraintOidIndexId, true, snapshot, 1, &key);
  HeapTuple found = systable_getnext(scan);
  const bool holds = found != nullptr &&
                     reinterpret_cast<Form_pg_constraint>(GETSTRUCT(found))->convalidated &&
                     !(IsolationUsesXactSnapshot() &&
                       TransactionIdIsCurrentTransactionId(HeapTupleHeaderGetXmin(found->t_data)));
  systable_endscan(scan);
  table_close(catalog, AccessShareLock);
  return holds;
}

}  // namespace cascade::pg

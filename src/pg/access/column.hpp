// Reads one column straight from heap tuples, with no slot and no expression.
#pragma once

#include "pg/base/nodes.hpp"

extern "C" {
#include <access/htup_details.h>
}

namespace cascade::pg {

class ColumnReader {
 public:
  ColumnReader() = default;

  // The reader is usable only if the expression is a plain column of the table, and not a system
  // column.
  ColumnReader(Expr* expression, TupleDesc table) : table_(table) {
    while (IsA(expression, RelabelType)) {
      expression = castNode(RelabelType, expression)->arg;
    }
    if (!IsA(expression, Var) || castNode(Var, expression)->varattno <= 0) {
      return;
    }
    number_ = castNode(Var, expression)->varattno;
    const Form_pg_attribute column = TupleDescAttr(table, number_ - 1);
    length_ = column->attlen;
    by_value_ = column->attbyval;
    alignment_ = column->attalign;
    for (int i = 0; i < number_ - 1 && offset_ >= 0; ++i) {
      const Form_pg_attribute earlier = TupleDescAttr(table, i);
      offset_ =
          earlier->attlen < 0
              ? -1
              : static_cast<int>(att_align_nominal(offset_, earlier->attalign)) + earlier->attlen;
    }
    if (offset_ >= 0 && length_ > 0) {
      offset_ = static_cast<int>(att_align_nominal(offset_, alignment_));
    }
  }

  bool is_usable() const { return number_ > 0; }

  // The likely distance from t_bits to the value, for prefetching.
  int usual_offset() const { return std::max(offset_, 0) + 1; }

  // Cannot ereport. A value passed by reference points into the page.
  NullableDatum operator()(HeapTupleHeader tuple) const {
    if (offset_ < 0 || !has_all_up_to_it(tuple)) [[unlikely]] {
      return read_slowly(tuple);
    }
    const char* data = reinterpret_cast<const char*>(tuple) + tuple->t_hoff;
    if (by_value_) [[likely]] {
      return {fetch_att(data + offset_, true, length_), false};
    }
    return {PointerGetDatum(data + att_align_pointer(offset_, alignment_, length_, data + offset_)),
            false};
  }

  // A faster way to read the commonest weights, float8 and bigint. fixed_word() may be called only
  // if is_fixed_word().
  bool is_fixed_word() const { return offset_ >= 0 && by_value_ && length_ == sizeof(Datum); }
  NullableDatum fixed_word(HeapTupleHeader tuple) const {
    if (!has_all_up_to_it(tuple)) [[unlikely]] {
      return read_slowly(tuple);
    }
    return {fetch_att(reinterpret_cast<const char*>(tuple) + tuple->t_hoff + offset_, true,
                      sizeof(Datum)),
            false};
  }

 private:
  bool has_all_up_to_it(HeapTupleHeader tuple) const {
    if (HeapTupleHeaderGetNatts(tuple) < number_) [[unlikely]] {
      return false;
    }
    if ((tuple->t_infomask & HEAP_HASNULL) == 0) [[likely]] {
      return true;
    }
    const auto* present = tuple->t_bits;
    const int last_bits = (2 << (number_ - 1) % 8) - 1;
    return (present[(number_ - 1) / 8] & last_bits) == last_bits &&
           std::all_of(present, present + (number_ - 1) / 8, [](int bits) { return bits == 0xff; });
  }

  [[gnu::noinline]] NullableDatum read_slowly(HeapTupleHeader header) const {
    HeapTupleData tuple{};
    tuple.t_data = header;
    NullableDatum column;
    // A tuple that is older than the column lacks it. The descriptor then has the default.
    column.value = HeapTupleHeaderGetNatts(header) < number_
                       ? getmissingattr(table_, number_, &column.isnull)
                       : fastgetattr(&tuple, number_, table_, &column.isnull);
    return column;
  }

  TupleDesc table_ = nullptr;
  int number_ = 0;
  // The column's offset when no earlier column is NULL. It is negative if an earlier column has a
  // variable width.
  int offset_ = 0;
  int16 length_ = 0;
  bool by_value_ = false;
  char alignment_ = 0;
};

}  // namespace cascade::pg

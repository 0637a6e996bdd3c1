#include "pg/executor/shuffle/sorted_rest.hpp"

#include "pg/types/rank/datum.hpp"

extern "C" {
#include <nodes/makefuncs.h>
#include <utils/typcache.h>
}

namespace cascade::pg {

// The rank stands where the leaves have the weight.
void SortedRest::begin(TupleDesc row, Oid rank_type) {
  AttrNumber key = 1;
  List* columns = list_make1(makeNullConst(rank_type, -1, InvalidOid));
  for (int i = 0; i < row->natts; ++i) {
    const Form_pg_attribute column = TupleDescAttr(row, i);
    columns = lappend(columns, makeNullConst(column->atttypid, column->atttypmod, InvalidOid));
  }
  TupleDesc ranked = ExecTypeFromExprList(columns);
  in_ = MakeSingleTupleTableSlot(ranked, &TTSOpsVirtual);
  out_ = MakeSingleTupleTableSlot(ranked, &TTSOpsMinimalTuple);
  Oid less_than = lookup_type_cache(rank_type, TYPECACHE_LT_OPR)->lt_opr;
  Oid collation = InvalidOid;
  bool nulls_first = false;
  sort_ = tuplesort_begin_heap(ranked, 1, &key, &less_than, &collation, &nulls_first, work_mem,
                               nullptr, {});
}

void SortedRest::end() {
  if (sort_ != nullptr) {
    tuplesort_end(std::exchange(sort_, nullptr));
  }
}

void SortedRest::add(const WeighedRows& rows, std::size_t row, Generator& bits) {
  const Weight weight = read_weight(rows.weight(row), rows.weight_type()).take();
  ExecClearTuple(in_);
  in_->tts_isnull[0] = weight.is_zero();
  in_->tts_values[0] = weight.is_zero() ? 0 : fresh_rank(weight, bits);
  rows.page().store(rows.offset(row));
  rows.page().leaf().evaluate_all(1, in_->tts_tupleDescriptor->natts - 1, in_->tts_values + 1,
                                  in_->tts_isnull + 1);
  tuplesort_puttupleslot(sort_, ExecStoreVirtualTuple(in_));
}

bool SortedRest::next_row(Datum* values, bool* nulls) {
  if (!tuplesort_gettupleslot(sort_, true, false, out_, nullptr)) {
    return false;
  }
  slot_getallattrs(out_);
  std::copy_n(out_->tts_values + 1, out_->tts_nvalid - 1, values);
  std::copy_n(out_->tts_isnull + 1, out_->tts_nvalid - 1, nulls);
  return true;
}

}  // namespace cascade::pg

#include "pg/access/index_keys.hpp"

extern "C" {
#include <utils/lsyscache.h>
}

namespace cascade::pg {
namespace {

// Returns the size of the value that starts at `value`. The result exceeds `room` if the value is
// cut short, or is of a kind that no index holds.
std::size_t size_of_value(const char* value, int16 length, std::size_t room) {
  if (length > 0) {
    return length;
  }
  if (length == -2) {
    return strnlen(value, room) + 1;
  }
  if (VARATT_IS_1B(value)) {
    return VARATT_IS_1B_E(value) ? room + 1 : VARSIZE_1B(value);
  }
  const std::size_t header = VARATT_IS_4B_C(value) ? VARHDRSZ_COMPRESSED : VARHDRSZ;
  return room < header || VARSIZE_4B(value) < header ? room + 1 : VARSIZE_4B(value);
}

}  // namespace

void report_damage(Relation index, const char* what) {
  ereport(ERROR, errcode(ERRCODE_INDEX_CORRUPTED),
          errmsg("index \"%s\" is damaged: %s", RelationGetRelationName(index), what),
          errhint("Please REINDEX it."));
  pg_unreachable();
}

IndexKeys::IndexKeys(Relation index, const ProbePlan& plan, std::span<const NullableDatum> values)
    : index_(index),
      layouts_(static_cast<Layout*>(palloc(columns() * sizeof(Layout)))),
      prefix_(plan.prefix),
      conditions_(static_cast<Condition*>(palloc0(values.size() * sizeof(Condition))),
                  values.size()) {
  for (int column = 0; column < columns(); ++column) {
    const Form_pg_attribute stored = TupleDescAttr(RelationGetDescr(index), column);
    layouts_[column] = {
        stored->attlen, stored->attbyval, stored->attalign,
        index_getprocinfo(index, static_cast<AttrNumber>(column + 1), BTORDER_PROC)};
  }
  for (std::size_t i = 0; i < values.size(); ++i) {
    const KeyPlan& key = plan.keys[i];
    Condition& condition = conditions_[i];
    condition.value = values[i];
    if (!OidIsValid(key.comparison)) {
      continue;
    }
    are_unsatisfiable_ = are_unsatisfiable_ || values[i].isnull;
    const Oid family = index->rd_opfamily[key.column];
    Oid left;
    Oid right;
    get_op_opfamily_properties(key.comparison, family, false, &condition.strategy, &left, &right);
    const Oid order = get_opfamily_proc(family, left, right, BTORDER_PROC);
    if (!OidIsValid(order)) {
      elog(ERROR, "missing support function %d(%u,%u) in operator family %u", BTORDER_PROC, left,
           right, family);
    }
    fmgr_info(order, &condition.order);
    if (!values[i].isnull && TypeIsToastable(right)) {
      condition.value.value = PointerGetDatum(PG_DETOAST_DATUM(values[i].value));
    }
  }
}

// This does not use index_getattr(), which would trust the lengths in a damaged tuple.
void IndexKeys::read_key(IndexTuple tuple, IndexKey& key) const {
  if (tuple == nullptr) {
    key.columns = 0;
    key.row = nullptr;
    return;
  }
  key.columns = std::min<int>(BTreeTupleGetNAtts(tuple, index_), columns());
  key.row = BTreeTupleGetHeapTID(tuple);
  if (key.row != nullptr && key.columns < columns()) [[unlikely]] {
    report_damage(index_, "a separator has a heap address, but lacks a column");
  }
  const char* bytes = reinterpret_cast<const char*>(tuple);
  const auto* present = reinterpret_cast<const uint8*>(bytes + sizeof(IndexTupleData));
  const std::size_t end = IndexTupleSize(tuple);
  std::size_t at = IndexInfoFindDataOffset(tuple->t_info);
  for (int column = 0; column < key.columns; ++column) {
    key.values[column] = 0;
    key.nulls[column] = at <= end && IndexTupleHasNulls(tuple) && att_isnull(column, present);
    if (key.nulls[column]) {
      continue;
    }
    const Layout& layout = layouts_[column];
    at = at < end ? att_align_pointer(at, layout.alignment, layout.length, bytes + at) : end;
    const std::size_t size = at < end ? size_of_value(bytes + at, layout.length, end - at) : 1;
    if (at + size > end) [[unlikely]] {
      report_damage(index_, "a key runs past the end of its tuple");
    }
    key.values[column] = fetch_att(bytes + at, layout.by_value, layout.length);
    at += size;
  }
}

int IndexKeys::compare_by(FmgrInfo* order, NullableDatum first, NullableDatum second,
                          int column) const {
  if (first.isnull || second.isnull) {
    const int nulls_last = static_cast<int>(first.isnull) - static_cast<int>(second.isnull);
    return has_nulls_first(column) ? -nulls_last : nulls_last;
  }
  const int32 result = DatumGetInt32(
      FunctionCall2Coll(order, index_->rd_indcollation[column], first.value, second.value));
  const int sign = static_cast<int>(result > 0) - static_cast<int>(result < 0);
  return descends(column) ? -sign : sign;
}

int IndexKeys::compare(NullableDatum first, NullableDatum second, int column) const {
  return compare_by(layouts_[column].order, first, second, column);
}

int IndexKeys::compare(const IndexKey& first, const IndexKey& second) const {
  for (int column = 0; column < std::min(first.columns, second.columns); ++column) {
    if (const int order = compare(first[column], second[column], column)) {
      return order;
    }
  }
  if (first.row == nullptr || second.row == nullptr) {
    const auto length = [](const IndexKey& key) {
      return key.columns + (key.row != nullptr ? 1 : 0);
    };
    return length(first) - length(second);
  }
  return ItemPointerCompare(first.row, second.row);
}

// A separator that is truncated after the prefix comes before all entries that have the prefix.
int IndexKeys::compare_prefix(const IndexKey& key) const {
  for (int column = 0; column < std::min(prefix_, key.columns); ++column) {
    Condition& fixed = conditions_[column];
    if (const int order = compare_by(&fixed.order, key[column], fixed.value, column)) {
      return order;
    }
  }
  return key.columns <= prefix_ && key.row == nullptr ? -1 : 0;
}

bool IndexKeys::is_outside(const IndexKey& key, int side) const {
  if (const int order = compare_prefix(key)) {
    return order == side;
  }
  for (Condition& condition : conditions_.subspan(prefix_)) {
    const int order = compare_by(&condition.order, key[prefix_], condition.value, prefix_);
    const int strategy = condition.strategy;
    const bool bounds_this_side = (side > 0) != descends(prefix_)
                                      ? strategy <= BTEqualStrategyNumber
                                      : strategy >= BTEqualStrategyNumber;
    const bool is_strict = strategy == BTLessStrategyNumber || strategy == BTGreaterStrategyNumber;
    // A NULL meets no comparison, so the NULLs at either end of the index are outside the range.
    if (key.nulls[prefix_] ? order == side
                           : bounds_this_side && (order == side || (order == 0 && is_strict))) {
      return true;
    }
  }
  return false;
}

}  // namespace cascade::pg

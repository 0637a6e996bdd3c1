#include "pg/access/index_reader.hpp"

extern "C" {
#include <access/relation.h>
#include <catalog/pg_index.h>
#include <utils/lsyscache.h>
#include <utils/rel.h>
}

namespace cascade::pg {
namespace {

void make_null_key(ScanKey key, AttrNumber column, int search) {
  ScanKeyEntryInitialize(key, SK_ISNULL | search, column, InvalidStrategy, InvalidOid, InvalidOid,
                         InvalidOid, 0);
}

}  // namespace

bool IndexReader::open(const Leaf& leaf, bool has_weights) {
  leaf_ = &leaf;
  index_ = try_relation_open(leaf.walk.index, AccessShareLock);
  if (index_ == nullptr) {
    return false;
  }
  if (has_weights) {
    weight_column_ = static_cast<AttrNumber>(leaf.walk.prefix + 1);
    const bool descends = (index_->rd_indoption[leaf.walk.prefix] & INDOPTION_DESC) != 0;
    downwards_ = descends ? ForwardScanDirection : BackwardScanDirection;
  }
  make_keys();
  scan_ = begin_index_scan(leaf.table(), index_, leaf.snapshot(), key_count_);
  scan_->xs_want_itup = has_weights;
  return true;
}

// Their arguments stay in CurrentMemoryContext.
void IndexReader::make_keys() {
  const WalkPlan& walk = leaf_->walk;
  keys_ = static_cast<ScanKey>(palloc((list_length(walk.keys) + 1) * sizeof(ScanKeyData)));
  for (key_count_ = 0; key_count_ < list_length(walk.keys); ++key_count_) {
    const auto column = static_cast<AttrNumber>(std::min(key_count_, walk.prefix) + 1);
    auto* argument = static_cast<ExprState*>(list_nth(walk.arguments, key_count_));
    if (argument == nullptr) {
      make_null_key(&keys_[key_count_], column, SK_SEARCHNULL);
      continue;
    }
    const OpExpr* key = list_nth_node(OpExpr, walk.keys, key_count_);
    int strategy;
    Oid left;
    Oid right;
    get_op_opfamily_properties(key->opno, index_->rd_opfamily[column - 1], false, &strategy, &left,
                               &right);
    bool is_null;
    Datum value = ExecEvalExpr(argument, leaf_->context(), &is_null);
    if (!is_null && TypeIsToastable(right)) {
      value = PointerGetDatum(PG_DETOAST_DATUM(value));
    }
    ScanKeyEntryInitialize(&keys_[key_count_], is_null ? SK_ISNULL : 0, column, strategy, right,
                           key->inputcollid, key->opfuncid, value);
  }
  if (weight_column_ > 0) {
    make_null_key(&keys_[key_count_++], weight_column_, SK_SEARCHNOTNULL);
  }
}

void IndexReader::restart() { index_rescan(scan_, keys_, key_count_, nullptr, 0); }

void IndexReader::pause() {
  if (weight_column_ > 0) {
    const Form_pg_attribute column = TupleDescAttr(scan_->xs_itupdesc, weight_column_ - 1);
    const Datum bound =
        column->attbyval ? weight() : PointerGetDatum(PG_DETOAST_DATUM_COPY(weight()));
    const Oid type = index_->rd_opcintype[weight_column_ - 1];
    const Oid at_most = get_opfamily_member(index_->rd_opfamily[weight_column_ - 1], type, type,
                                            BTLessEqualStrategyNumber);
    ScanKeyEntryInitialize(&keys_[key_count_ - 1], 0, weight_column_, BTLessEqualStrategyNumber,
                           type, InvalidOid, get_opcode(at_most), bound);
  }
  restart();
}

void IndexReader::close() {
  if (is_open()) {
    index_endscan(std::exchange(scan_, nullptr));
    index_close(index_, NoLock);
  }
}

// Only the slot keeps the heap's page pinned.
bool IndexReader::fetch() {
  // The fetch moves the entry's pointer along its HOT chain, to where no other fetch can start.
  const ItemPointerData root = scan_->xs_heaptid;
  const bool is_visible = index_fetch_heap(scan_, leaf_->slot());
  scan_->xs_heaptid = root;
  table_index_fetch_reset(scan_->xs_heapfetch);
  return is_visible;
}

bool IndexReader::fetch(ItemPointerData pointer) {
  bool goes_on = false;
  const bool is_visible = table_index_fetch_tuple(scan_->xs_heapfetch, &pointer, leaf_->snapshot(),
                                                  leaf_->slot(), &goes_on, nullptr);
  table_index_fetch_reset(scan_->xs_heapfetch);
  return is_visible;
}

}  // namespace cascade::pg

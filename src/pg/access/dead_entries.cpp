#include "pg/access/dead_entries.hpp"

extern "C" {
#include <utils/lsyscache.h>
}

namespace cascade::pg {

int mark_dead_entries(const Heap& heap, const IndexKeys& keys, IndexTuple first_tuple,
                      IndexTuple last_tuple) {
  Relation index = keys.index();
  const IndexKey first = keys.key_of(first_tuple);
  const IndexKey last = keys.key_of(last_tuple);
  std::array<ScanKeyData, INDEX_MAX_KEYS + 1> conditions;
  int count = 0;
  const auto require = [&](int column, int16 strategy, NullableDatum value) {
    const auto number = static_cast<AttrNumber>(column + 1);
    const Oid type = index->rd_opcintype[column];
    if (!value.isnull) {
      const Oid comparison = get_opfamily_member(index->rd_opfamily[column], type, type, strategy);
      ScanKeyEntryInitialize(&conditions[count++], 0, number, strategy, InvalidOid,
                             index->rd_indcollation[column], get_opcode(comparison), value.value);
    } else if (strategy == BTEqualStrategyNumber) {
      ScanKeyEntryInitialize(&conditions[count++], SK_ISNULL | SK_SEARCHNULL, number,
                             InvalidStrategy, InvalidOid, InvalidOid, InvalidOid, 0);
    }
  };
  int column = 0;
  for (; column < keys.columns() && keys.compare(first[column], last[column], column) == 0;
       ++column) {
    require(column, BTEqualStrategyNumber, first[column]);
  }
  if (column < keys.columns()) {
    require(column, BTGreaterEqualStrategyNumber, (keys.descends(column) ? last : first)[column]);
    require(column, BTLessEqualStrategyNumber, (keys.descends(column) ? first : last)[column]);
  }
  IndexScanDesc scan = begin_index_scan(heap.table(), index, heap.snapshot(), count);
  index_rescan(scan, conditions.data(), count, nullptr, 0);
  int fetched = 0;
  for (; index_getnext_tid(scan, ForwardScanDirection) != nullptr && fetched < kMostRowsTidied;
       ++fetched) {
    index_fetch_heap(scan, heap.slot());
  }
  index_endscan(scan);
  ExecClearTuple(heap.slot());
  return fetched;
}

}  // namespace cascade::pg

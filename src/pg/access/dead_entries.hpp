// Probes never write to an index. An entry whose row is dead to all transactions is marked only by
// PostgreSQL's own index scan, and until then every statement has to fetch that row again. A table
// that is used as a queue has such entries everywhere. So where probes find many, they run an index
// scan over that leaf page.
#pragma once

#include "pg/access/heap.hpp"
#include "pg/access/index_keys.hpp"

namespace cascade::pg {

inline constexpr int kMostRowsTidied = MaxTIDsPerBTreePage;

// Runs an index scan from the key of `first` to that of `last`, which marks the dead entries. It
// stops after kMostRowsTidied rows, and returns how many it fetched. It overwrites the heap's slot.
// Can ereport.
int mark_dead_entries(const Heap& heap, const IndexKeys& keys, IndexTuple first, IndexTuple last);

}  // namespace cascade::pg

// Probes never write to an index. An entry whose row is dead to all is marked only by PostgreSQL's
// own index scan, and until then every statement has to fetch that row again. A queue leaves such
// entries everywhere, so probes send a scan over a leaf where they find many.
#pragma once

#include "pg/access/heap.hpp"
#include "pg/access/index_keys.hpp"

namespace cascade::pg {

inline constexpr int kMostRowsTidied = MaxTIDsPerBTreePage;

// Scans the entries between two of them, or the first kMostRowsTidied of those. Returns how many
// rows it fetched, into the heap's slot. Can ereport.
int mark_dead_entries(const Heap& heap, const IndexKeys& keys, IndexTuple first, IndexTuple last);

}  // namespace cascade::pg

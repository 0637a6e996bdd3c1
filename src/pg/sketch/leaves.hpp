// The relations that cascade_sketch_partitions() reads. Call it inside call_postgres().
#pragma once

#include "pg/base/postgres.hpp"

struct List;

namespace cascade::pg {

// The OIDs of a partitioned table's leaves, which it locks. Any other relation is its own leaf.
List* leaves_of(Oid relation);

}  // namespace cascade::pg

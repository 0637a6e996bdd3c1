// The relations that cascade_sketch_partitions() reads. Call these inside call_postgres().
#pragma once

#include "pg/base/postgres.hpp"

struct List;

namespace cascade::pg {

// Locks a partitioned table's leaf partitions, and returns their OIDs. For any other relation it
// returns just that relation's OID.
List* leaves_of(Oid relation);

// Pushes the snapshot under which to read these locked relations: the calling query's, unless one
// of them has been truncated or rewritten since, and would look empty.
void push_snapshot_for(const List* relations);

}  // namespace cascade::pg

// The query behind cascade_sketch_partitions():
//
//   SELECT cascade_merge(sketch)
//   FROM (SELECT cascade_sketch_agg(value, weight, k) FROM leaf_1 UNION ALL ...) AS leaves(sketch)
//
// In that shape postgres_fdw sends each aggregate to its shard, and all at once.
//
// Call these inside call_postgres().
#pragma once

#include "pg/base/postgres.hpp"

extern "C" {
#include <executor/spi.h>
}

namespace cascade::pg {

struct Request {
  Oid relation;
  const char* value_column;
  const char* weight_column;
  int64 k;
  char* schema;  // the extension's schema
  Oid aggregate;
};

Oid column_type(Oid relation, const char* column);
const char* qualified_name(Oid relation);

// The caller must be connected to SPI. The request must outlive the plan.
SPIPlanPtr prepare_leaf_query(const List* leaves, Request* request);

}  // namespace cascade::pg

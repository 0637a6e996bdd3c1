// cascade_sketch_partitions(). All but the last function runs inside call_postgres(), and is
// written as C would be.
#include "pg/base/arguments.hpp"
#include "pg/base/boundary.hpp"
#include "pg/base/weights.hpp"
#include "pg/functions/partitions/partitions.hpp"
#include "pg/functions/partitions/pulled_rows.hpp"
#include "pg/functions/partitions/query.hpp"

extern "C" {
#include <storage/lmgr.h>
#include <utils/lsyscache.h>
#include <utils/plancache.h>
#include <utils/snapmgr.h>
}

namespace cascade::pg {
namespace {

NullableDatum sketch_leaves(Request* request) {
  const List* leaves = leaves_of(request->relation);
  if (leaves == NIL) {
    return {0, true};
  }
  SPI_connect();
  SPIPlanPtr plan = prepare_leaf_query(leaves, request);
  // Planning also locks whatever a view or an inheritance parent reads.
  CachedPlan* cached = SPI_plan_get_cached_plan(plan);
  const auto* statement = static_cast<PlannedStmt*>(linitial(cached->stmt_list));
  warn_of_pulled_rows(statement);
  push_snapshot_for(statement->relationOids);
  ReleaseCachedPlan(cached, nullptr);
  // The query is run as read-only, so that it uses that snapshot.
  const int status = SPI_execute_plan(plan, nullptr, nullptr, true, 0);
  PopActiveSnapshot();
  if (status != SPI_OK_SELECT || SPI_processed != 1) {
    elog(ERROR, "SPI_execute_plan failed: %s", SPI_result_code_string(status));
  }
  NullableDatum sketch;
  sketch.value = SPI_getbinval(SPI_tuptable->vals[0], SPI_tuptable->tupdesc, 1, &sketch.isnull);
  if (!sketch.isnull) {
    sketch.value = SPI_datumTransfer(sketch.value, false, -1);
  }
  SPI_finish();
  return sketch;
}

// Implements cascade_sketch_partitions(relation, value_column, weight_column, k).
Datum sketch_partitions(FunctionCallInfo fcinfo) {
  if (PG_ARGISNULL(0) || PG_ARGISNULL(1) || PG_ARGISNULL(2)) {
    CASCADE_FAIL(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                 errmsg("relation and column names must not be null"));
  }
  Request request{PG_GETARG_OID(0),
                  NameStr(*PG_GETARG_NAME(1)),
                  NameStr(*PG_GETARG_NAME(2)),
                  read_k(fcinfo->args[3]),
                  nullptr,
                  InvalidOid};
  // The columns are checked here too, in case there are no rows to trip over them.
  weight_type_of(call_postgres([&] {
    request.schema = get_namespace_name(get_func_namespace(fcinfo->flinfo->fn_oid));
    LockRelationOid(request.relation, AccessShareLock);
    if (get_rel_name(request.relation) == nullptr) {
      ereport(ERROR, errcode(ERRCODE_UNDEFINED_TABLE),
              errmsg("relation with OID %u does not exist", request.relation));
    }
    column_type(request.relation, request.value_column);
    return column_type(request.relation, request.weight_column);
  }));
  const NullableDatum sketch = call_postgres([&] { return sketch_leaves(&request); });
  fcinfo->isnull = sketch.isnull;
  return sketch.value;
}

}  // namespace

CASCADE_EXPORT(cascade_sketch_partitions, sketch_partitions)

}  // namespace cascade::pg

// cascade_sketch_partitions() runs
//
//   SELECT cascade_merge(sketch)
//   FROM (SELECT cascade_sketch_agg(value, weight, k) FROM leaf_1 UNION ALL ...) AS leaves(sketch)
//
// because in that shape postgres_fdw sends each aggregate to its shard, and all at once.
//
// The text has $1 in place of the inner call, and a parser hook supplies the call by OID. Written
// by name, it would lose to any function with exact argument types that someone had put in the
// extension's schema. cascade_merge() is an exact match already.
//
// All but the last function runs inside call_postgres(), and is written as C would be.
#include "pg/base/boundary.hpp"
#include "pg/base/weights.hpp"
#include "pg/samplers/arguments.hpp"

extern "C" {
#include <catalog/partition.h>
#include <catalog/pg_aggregate.h>
#include <catalog/pg_class.h>
#include <catalog/pg_inherits.h>
#include <catalog/pg_type.h>
#include <executor/spi.h>
#include <nodes/makefuncs.h>
#include <parser/parse_agg.h>
#include <parser/parse_func.h>
#include <parser/parse_relation.h>
#include <storage/lmgr.h>
#include <utils/builtins.h>
#include <utils/lsyscache.h>
#include <utils/plancache.h>
#include <utils/rls.h>
}

namespace cascade::pg {
namespace {

struct Request {
  Oid relation;
  const char* value_column;
  const char* weight_column;
  int64 k;
  char* schema;  // the extension's
  Oid aggregate;
};

[[noreturn]] void report_missing_column(const char* column) {
  ereport(ERROR, errcode(ERRCODE_UNDEFINED_COLUMN), errmsg("column \"%s\" does not exist", column));
}

Oid column_type(Oid relation, const char* column) {
  const AttrNumber number = get_attnum(relation, column);
  if (number == InvalidAttrNumber) {
    report_missing_column(column);
  }
  return get_atttype(relation, number);
}

Node* column_of_leaf(ParseState* parser, const char* column) {
  Node* variable = colNameToVar(parser, column, true, -1);
  if (variable == nullptr) {
    report_missing_column(column);
  }
  return variable;
}

Node* make_sketch_call(ParseState* parser, ParamRef* /*placeholder*/) {
  const auto* request = static_cast<const Request*>(parser->p_ref_hook_state);
  List* arguments = lappend(NIL, column_of_leaf(parser, request->value_column));
  arguments = lappend(arguments, column_of_leaf(parser, request->weight_column));
  arguments = lappend(arguments, makeConst(INT8OID, -1, InvalidOid, sizeof(int64),
                                           Int64GetDatum(request->k), false, FLOAT8PASSBYVAL));
  Aggref* call = makeNode(Aggref);
  call->aggfnoid = request->aggregate;
  call->aggtype = get_func_rettype(request->aggregate);
  call->aggkind = AGGKIND_NORMAL;
  call->aggsplit = AGGSPLIT_SIMPLE;
  call->aggno = -1;
  call->aggtransno = -1;
  call->location = -1;
  transformAggregateCall(parser, call, arguments, NIL, false);
  return reinterpret_cast<Node*>(call);
}

SPIPlanPtr prepare(const char* query, Request* request) {
  const auto install_hook = [](ParseState* parser, void* state) {
    parser->p_paramref_hook = make_sketch_call;
    parser->p_ref_hook_state = state;
  };
  SPIPlanPtr plan = SPI_prepare_params(query, install_hook, request, CURSOR_OPT_PARALLEL_OK);
  if (plan == nullptr) {
    elog(ERROR, "SPI_prepare_params failed: %s", SPI_result_code_string(SPI_result));
  }
  return plan;
}

const char* qualified_name(Oid relation) {
  return quote_qualified_identifier(get_namespace_name(get_rel_namespace(relation)),
                                    get_rel_name(relation));
}

const char* query_for(Oid leaf) { return psprintf("SELECT $1 FROM %s", qualified_name(leaf)); }

// Balanced, so that thousands of leaves do not exhaust the parser's stack.
void append_union(StringInfo query, const List* leaves, int begin, int end) {
  if (end - begin == 1) {
    appendStringInfoString(query, query_for(list_nth_oid(leaves, begin)));
    return;
  }
  appendStringInfoChar(query, '(');
  append_union(query, leaves, begin, (begin + end) / 2);
  appendStringInfoString(query, ") UNION ALL (");
  append_union(query, leaves, (begin + end) / 2, end);
  appendStringInfoChar(query, ')');
}

// A parent's policies do not apply when its leaves are read directly.
void refuse_under_row_security(Oid parent) {
  if (check_enable_rls(parent, InvalidOid, true) == RLS_ENABLED) {
    ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
            errmsg("row-level security on table \"%s\" applies to the current user",
                   get_rel_name(parent)),
            errdetail("Reading its partitions directly would bypass its policies."),
            errhint("Use cascade_sketch_agg() on the table itself."));
  }
}

List* leaves_of(Oid relation) {
  ListCell* cell;
  if (get_rel_relispartition(relation)) {
    foreach (cell, get_partition_ancestors(relation)) {
      refuse_under_row_security(lfirst_oid(cell));
    }
  }
  if (get_rel_relkind(relation) != RELKIND_PARTITIONED_TABLE) {
    return lappend_oid(NIL, relation);
  }
  List* leaves = NIL;
  foreach (cell, find_all_inheritors(relation, AccessShareLock, nullptr)) {
    if (get_rel_relkind(lfirst_oid(cell)) == RELKIND_PARTITIONED_TABLE) {
      refuse_under_row_security(lfirst_oid(cell));
    } else {
      leaves = lappend_oid(leaves, lfirst_oid(cell));
    }
  }
  return leaves;
}

// Asks the planner, rather than guessing at the wrapper's rules.
void warn_if_rows_would_travel(Oid leaf, Request* request) {
  SPIPlanPtr plan = prepare(query_for(leaf), request);
  CachedPlan* cached = SPI_plan_get_cached_plan(plan);
  const Plan* top = static_cast<PlannedStmt*>(linitial(cached->stmt_list))->planTree;
  const bool is_remote = IsA(top, ForeignScan);
  ReleaseCachedPlan(cached, nullptr);
  SPI_freeplan(plan);
  if (!is_remote) {
    ereport(WARNING,
            errmsg("foreign table %s will send all of its rows instead of a sketch",
                   qualified_name(leaf)),
            errhint("Install cascade_sample on the foreign server and list it in the server's "
                    "\"extensions\" option. Use columns of built-in types, or of types from an "
                    "extension listed there."));
  }
}

NullableDatum sketch_leaves(Request* request) {
  const List* leaves = leaves_of(request->relation);
  if (leaves == NIL) {
    return {0, true};
  }
  const Oid signature[] = {ANYELEMENTOID, ANYOID, INT8OID};
  List* name =
      lappend(lappend(NIL, makeString(request->schema)), makeString(pstrdup("cascade_sketch_agg")));
  request->aggregate = LookupFuncName(name, lengthof(signature), signature, false);

  SPI_connect();
  ListCell* cell;
  foreach (cell, leaves) {
    if (get_rel_relkind(lfirst_oid(cell)) == RELKIND_FOREIGN_TABLE) {
      warn_if_rows_would_travel(lfirst_oid(cell), request);
    }
  }
  StringInfo query = makeStringInfo();
  appendStringInfo(query, "SELECT %s.cascade_merge(sketch) FROM (",
                   quote_identifier(request->schema));
  append_union(query, leaves, 0, list_length(leaves));
  appendStringInfoString(query, ") AS leaves(sketch)");
  // Read-only, so that it sees what the calling query sees.
  const int status = SPI_execute_plan(prepare(query->data, request), nullptr, nullptr, true, 0);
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

// (relation, value_column, weight_column, k)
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

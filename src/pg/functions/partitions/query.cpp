// The text has $1 in place of the inner call, and a parser hook supplies the call by OID. Written
// by name, it would lose to any function with exact argument types that someone had put in the
// extension's schema. cascade_merge() is an exact match already.
#include "pg/functions/partitions/query.hpp"

extern "C" {
#include <catalog/pg_aggregate.h>
#include <catalog/pg_type.h>
#include <nodes/makefuncs.h>
#include <parser/parse_agg.h>
#include <parser/parse_func.h>
#include <parser/parse_relation.h>
#include <utils/builtins.h>
#include <utils/lsyscache.h>
}

namespace cascade::pg {
namespace {

[[noreturn]] void report_missing_column(const char* column) {
  ereport(ERROR, errcode(ERRCODE_UNDEFINED_COLUMN), errmsg("column \"%s\" does not exist", column));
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
                                           Int64GetDatum(request->k), false, true));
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
  const Oid signature[] = {ANYELEMENTOID, ANYOID, INT8OID};
  List* name =
      lappend(lappend(NIL, makeString(request->schema)), makeString(pstrdup("cascade_sketch_agg")));
  request->aggregate = LookupFuncName(name, lengthof(signature), signature, false);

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

const char* query_for(Oid leaf) { return psprintf("SELECT $1 FROM %s", qualified_name(leaf)); }

// The unions form a balanced tree, so that thousands of partitions do not exhaust the parser's
// stack.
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

}  // namespace

Oid column_type(Oid relation, const char* column) {
  const AttrNumber number = get_attnum(relation, column);
  if (number == InvalidAttrNumber) {
    report_missing_column(column);
  }
  return get_atttype(relation, number);
}

const char* qualified_name(Oid relation) {
  return quote_qualified_identifier(get_namespace_name(get_rel_namespace(relation)),
                                    get_rel_name(relation));
}

SPIPlanPtr prepare_leaf_query(const List* leaves, Request* request) {
  StringInfo query = makeStringInfo();
  appendStringInfo(query, "SELECT %s.cascade_merge(sketch) FROM (",
                   quote_identifier(request->schema));
  append_union(query, leaves, 0, list_length(leaves));
  appendStringInfoString(query, ") AS leaves(sketch)");
  return prepare(query->data, request);
}

}  // namespace cascade::pg

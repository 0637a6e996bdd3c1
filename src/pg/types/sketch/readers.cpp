// What can be read from a sketch. Nothing here draws.
#include <cmath>

#include "core/sketch/adjusted_weights.hpp"
#include "core/sketch/decimal_text.hpp"
#include "pg/base/arguments.hpp"
#include "pg/base/results.hpp"
#include "pg/types/sketch/datum.hpp"
#include "pg/types/sketch/value_text.hpp"

extern "C" {
#include <catalog/pg_type.h>
#include <funcapi.h>
#include <miscadmin.h>
#include <nodes/nodeFuncs.h>
#include <utils/builtins.h>
#include <utils/tuplestore.h>
}

namespace cascade::pg {
namespace {

// Fetches only the start of a TOASTed sketch.
SketchHeader header_of(Datum sketch) {
  return SketchHeader::read(bytes_of(PointerGetDatum(
      call_postgres([=] { return PG_DETOAST_DATUM_SLICE(sketch, 0, SketchHeader::kMaxBytes); }))));
}

Datum read_sketch_k(FunctionCallInfo fcinfo) {
  PG_RETURN_INT64(static_cast<int64>(header_of(PG_GETARG_DATUM(0)).k));
}

Datum read_count(FunctionCallInfo fcinfo) {
  PG_RETURN_INT64(static_cast<int64>(header_of(PG_GETARG_DATUM(0)).count));
}

Datum read_total_weight(FunctionCallInfo fcinfo) {
  const DecodedSketch sketch(bytes_of(PG_GETARG_DATUM(0)));
  ExactSum total;
  sketch.unit_reservoirs().add_total(0, total);
  const Array<char> text = to_text(Decimal::of(total));
  return call_postgres([&] {
    return DirectFunctionCall3(numeric_in, CStringGetDatum(text.data()),
                               ObjectIdGetDatum(InvalidOid), Int32GetDatum(-1));
  });
}

// A sketch's rows, with values of the type of the function's second argument, or else text.
struct TypedRows {
  ValueType type;
  Array<Row<Value>> rows;

  TypedRows(FunctionCallInfo fcinfo, const DecodedSketch& sketch)
      : type(ValueType::of(PG_NARGS() > 1 ? argument_type(fcinfo, 1) : TEXTOID)),
        rows(sketch.rows().size()) {
    ValueReader read_value(type.oid, typmod(fcinfo));
    const FixedSettings settings = FixedSettings::open(type.oid, FixedSettings::Purpose::kReading);
    for (std::size_t i = 0; i < rows.size(); ++i) {
      rows[i] = {read_value(sketch.rows()[i].value), sketch.rows()[i].weight};
      host::check_for_cancel();
    }
    settings.close();
  }

  static int32 typmod(FunctionCallInfo fcinfo) {
    Node* call = fcinfo->flinfo->fn_expr;
    if (PG_NARGS() < 2 || !IsA(call, FuncExpr)) {
      return -1;
    }
    return exprTypmod(static_cast<Node*>(lsecond(castNode(FuncExpr, call)->args)));
  }
};

Datum read_values(FunctionCallInfo fcinfo) {
  if (PG_ARGISNULL(0)) {
    PG_RETURN_NULL();
  }
  const DecodedSketch sketch(bytes_of(PG_GETARG_DATUM(0)));
  const TypedRows typed(fcinfo, sketch);
  return array_of(typed.type, typed.rows.view());
}

double in_range(double figure, const char* column) {
  if (figure == 0 || std::isinf(figure)) {
    CASCADE_FAIL(errcode(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE),
                 errmsg("%s is out of range for type double precision", column),
                 errhint("cascade_shares gives shares of the total weight, at any scale."));
  }
  return figure;
}

// A sum over no rows would look like a real estimate, so this raises an error.
void require_rows_to_estimate_from(const DecodedSketch& sketch) {
  if (sketch.rows().empty() && sketch.count() > 0) {
    CASCADE_FAIL(
        errcode(ERRCODE_INVALID_PARAMETER_VALUE),
        errmsg("cannot estimate from a sketch that has counted rows but holds none"),
        errdetail("Its k is 0, from the start, by removal, or by a merge with such a sketch."),
        errhint("Build it again with cascade_sketch_agg(value, weight, k) and a larger k. "
                "cascade_total_weight(sketch) and cascade_count(sketch) are still exact."));
  }
}

ReturnSetInfo* begin_result_set(FunctionCallInfo fcinfo) {
  auto* set = reinterpret_cast<ReturnSetInfo*>(fcinfo->resultinfo);
  if (set == nullptr || !IsA(set, ReturnSetInfo) || (set->allowedModes & SFRM_Materialize) == 0) {
    CASCADE_FAIL(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
                 errmsg("set-valued function called in context that cannot accept a set"));
  }
  // Finding the type leaves garbage, which must not pile up in the query's memory.
  TupleDesc columns = nullptr;
  call_postgres([&] {
    if (get_call_result_type(fcinfo, nullptr, &columns) != TYPEFUNC_COMPOSITE) {
      elog(ERROR, "return type must be a row type");
    }
  });
  const MemoryScope scope(set->econtext->ecxt_per_query_memory);
  call_postgres([=] {
    set->setDesc = CreateTupleDescCopy(columns);
    set->returnMode = SFRM_Materialize;
    set->setResult =
        tuplestore_begin_heap((set->allowedModes & SFRM_Materialize_Random) != 0, false, work_mem);
  });
  return set;
}

Datum read_rows(FunctionCallInfo fcinfo) {
  ReturnSetInfo* set = begin_result_set(fcinfo);
  if (PG_ARGISNULL(0)) {
    return 0;
  }
  const DecodedSketch sketch(bytes_of(PG_GETARG_DATUM(0)));
  require_rows_to_estimate_from(sketch);
  const TypedRows typed(fcinfo, sketch);
  Array<double> weights(typed.rows.size());
  for (std::size_t i = 0; i < weights.size(); ++i) {
    weights[i] = in_range(nearest_double(typed.rows[i].weight), "weight");
    host::check_for_cancel();
  }
  const Array<double> adjusted = adjusted_weights(weights.view(), sketch.tail().estimate());
  for (std::size_t i = 0; i < weights.size(); ++i) {
    const Value value = typed.rows[i].value;
    Datum columns[] = {Int64GetDatum(static_cast<int64>(i + 1)), value.datum,
                       Float8GetDatum(weights[i]),
                       Float8GetDatum(in_range(adjusted[i], "adjusted weight"))};
    bool nulls[] = {false, value.is_null, false, false};
    call_postgres([&] { tuplestore_putvalues(set->setResult, set->setDesc, columns, nulls); });
    host::check_for_cancel();
  }
  return 0;
}

Datum read_shares(FunctionCallInfo fcinfo) {
  ReturnSetInfo* set = begin_result_set(fcinfo);
  if (PG_ARGISNULL(0)) {
    return 0;
  }
  const DecodedSketch sketch(bytes_of(PG_GETARG_DATUM(0)));
  require_rows_to_estimate_from(sketch);
  const TypedRows typed(fcinfo, sketch);
  Array<WideFloat> weights(typed.rows.size());
  for (std::size_t i = 0; i < weights.size(); ++i) {
    weights[i] = typed.rows[i].weight.estimate<WideFloat>();
  }
  const Array<double> shares = adjusted_shares(weights.view(), sketch.tail().estimate());
  for (std::size_t i = 0; i < shares.size(); ++i) {
    const Value value = typed.rows[i].value;
    Datum columns[] = {Int64GetDatum(static_cast<int64>(i + 1)), value.datum,
                       Float8GetDatum(shares[i])};
    bool nulls[] = {false, value.is_null, false};
    call_postgres([&] { tuplestore_putvalues(set->setResult, set->setDesc, columns, nulls); });
    host::check_for_cancel();
  }
  return 0;
}

}  // namespace

CASCADE_EXPORT(cascade_k, read_sketch_k)
CASCADE_EXPORT(cascade_count, read_count)
CASCADE_EXPORT(cascade_total_weight, read_total_weight)
CASCADE_EXPORT(cascade_values, read_values)
CASCADE_EXPORT(cascade_rows, read_rows)
CASCADE_EXPORT(cascade_shares, read_shares)

}  // namespace cascade::pg

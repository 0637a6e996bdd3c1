// pps_estimate(). Its transition function takes (state, y, weight, t, confidence).
#include <cmath>

#include "core/exact/order.hpp"
#include "core/sketch/findings_codec.hpp"
#include "pg/aggregates/combining.hpp"
#include "pg/aggregates/parameters.hpp"
#include "pg/base/flat_values.hpp"
#include "pg/base/numeric.hpp"
#include "pg/base/weights.hpp"

extern "C" {
#include <access/htup_details.h>
#include <catalog/pg_type.h>
#include <funcapi.h>
#include <utils/builtins.h>
#include <utils/numeric.h>
}

namespace cascade::pg {
namespace {

struct EstimateState {
  Findings findings;

  EstimateState(Weight threshold, double confidence) : findings(threshold, confidence) {}

  void require_same(Weight threshold, double confidence) const {
    const bool is_same_threshold = std::is_eq(compare(threshold, findings.threshold()));
    if (!is_same_threshold || confidence != findings.confidence()) {
      CASCADE_FAIL(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                   errmsg("%s must be the same on every row of a group",
                          is_same_threshold ? "confidence" : "t"));
    }
  }

  // These four are the interface that combining.hpp needs.
  Datum serialize(MemoryContext /*context*/) const {
    Writer writer = state_writer();
    writer.weight(findings.threshold());
    write_raw(writer, findings.confidence());
    write_findings(findings, writer);
    return to_varlena(writer.finish().view());
  }

  static EstimateState* deserialize(Datum bytes) {
    Reader reader(bytes_of(bytes));
    const OwnedWeight threshold = reader.weight();
    auto* state =
        create_in<EstimateState>(CurrentMemoryContext, threshold.get(), read_raw<double>(reader));
    read_findings(reader, state->findings);
    return state;
  }

  static EstimateState* empty_like(const EstimateState& other, FunctionCallInfo combine,
                                   MemoryContext context) {
    mark_checked(combine);
    return create_in<EstimateState>(context, other.findings.threshold(),
                                    other.findings.confidence());
  }

  void merge(const EstimateState& other, MemoryContext context) {
    require_same(other.findings.threshold(), other.findings.confidence());
    const MemoryScope scope(context);
    findings.merge(other.findings);
  }
};

struct EstimateSite {
  WeightType y_type;
  WeightType weight_type;

  explicit EstimateSite(FunctionCallInfo fcinfo)
      : y_type(weight_type_of(argument_type(fcinfo, 1), "y")),
        weight_type(weight_type_of(argument_type(fcinfo, 2))) {}
};

Datum negated_numeric(Datum number) {
  return call_postgres([=] { return DirectFunctionCall1(numeric_uminus, number); });
}

struct Finding {
  OwnedWeight size;
  bool is_negative = false;

  Finding(Datum y, WeightType type) {
    const bool is_finite = type == WeightType::kNumeric   ? read_numeric(y)
                           : type == WeightType::kLiteral ? read_numeric(parse(y))
                                                          : read_plain(y, type);
    if (!is_finite) {
      CASCADE_FAIL(errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("y must be finite"));
    }
  }

 private:
  static Datum parse(Datum literal) {
    return call_postgres([=] {
      return DirectFunctionCall3(numeric_in, literal, ObjectIdGetDatum(InvalidOid),
                                 Int32GetDatum(-1));
    });
  }

  bool read_numeric(Datum y) {
    is_negative = !is_valid_weight(y, WeightType::kNumeric);
    const Datum magnitude = is_negative ? negated_numeric(y) : y;
    if (is_negative && !is_valid_weight(magnitude, WeightType::kNumeric)) {
      return false;
    }
    size = read_numeric_weight(magnitude);
    return true;
  }

  bool read_plain(Datum y, WeightType type) {
    return peek_at_weight({y, false}, type, [this]<class Number>(Number number) {
      is_negative = number < 0;
      if constexpr (std::is_same_v<Number, double>) {
        if (!std::isfinite(number)) {
          return false;
        }
        size = OwnedWeight(Weight::of(std::abs(number)));
      } else {
        const auto bits = static_cast<std::uint64_t>(number);
        size = Weight::of_integer(is_negative ? -bits : bits);
      }
      return true;
    });
  }
};

OwnedWeight read_threshold(Datum t) {
  OwnedWeight threshold =
      is_valid_weight(t, WeightType::kNumeric) ? read_numeric_weight(t) : OwnedWeight();
  if (threshold.get().is_zero()) {
    CASCADE_FAIL(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                 errmsg("t must be finite and positive, but is %s",
                        DatumGetCString(DirectFunctionCall1(numeric_out, t))));
  }
  // If t is nearer than this to numeric's last place, pps_threshold() has too few digits for the
  // bounds to hold.
  constexpr int kLeastExponent = -54'350;  // 2 to this power is just under 1e-16360.
  if (threshold.get().estimate<WideFloat>().exponent < kLeastExponent) {
    CASCADE_FAIL(errcode(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE),
                 errmsg("t is too small to be known to enough digits"),
                 errhint("Scale the weights up, so that t is at least 1e-16360."));
  }
  return threshold;
}

double read_confidence(Datum argument) {
  const double confidence = DatumGetFloat8(argument);
  if (!(confidence > 0 && confidence < 1)) {
    CASCADE_FAIL(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                 errmsg("confidence must be above 0 and below 1, but is %s",
                        DatumGetCString(DirectFunctionCall1(float8out, argument))));
  }
  return confidence;
}

Datum add_finding(FunctionCallInfo fcinfo) {
  MemoryContext context = checked_context(fcinfo);
  const EstimateSite& site = site_of<EstimateSite>(fcinfo);
  int index = 0;
  for (const char* name : {"y", "weight", "t", "confidence"}) {
    if (fcinfo->args[++index].isnull) {
      CASCADE_FAIL(errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("%s must not be null", name));
    }
  }
  const Finding y(PG_GETARG_DATUM(1), site.y_type);
  const OwnedWeight weight = read_weight(fcinfo->args[2], site.weight_type);
  const OwnedWeight threshold = read_threshold(PG_GETARG_DATUM(3));
  const double confidence = read_confidence(PG_GETARG_DATUM(4));

  auto* state = pointer_argument<EstimateState>(fcinfo, 0);
  state = state != nullptr ? state : create_in<EstimateState>(context, threshold.get(), confidence);
  state->require_same(threshold.get(), confidence);
  const MemoryScope scope(context);
  if (!state->findings.add({y.size.get(), y.is_negative}, weight.get())) {
    CASCADE_FAIL(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                 errmsg("y must be between 0 and the weight on a row that is lighter than t"),
                 errhint("Bound overstatements and understatements apart, with greatest(y, 0) and "
                         "greatest(-y, 0). The weight must be at least as large as either."));
  }
  PG_RETURN_POINTER(state);
}

Datum signed_numeric(const SignedDecimal& number) {
  if (number.size.groups.empty()) {
    return call_postgres([] { return NumericGetDatum(int64_to_numeric(0)); });
  }
  const Datum size = to_numeric(number.size.groups.view(), number.size.exponent);
  return number.is_negative ? negated_numeric(size) : size;
}

// Returns the result's row type, after checking it, because its owner can alter it. Can ereport.
TupleDesc estimate_row_type(FunctionCallInfo fcinfo) {
  TupleDesc type = nullptr;
  bool is_intact =
      get_call_result_type(fcinfo, nullptr, &type) == TYPEFUNC_COMPOSITE && type->natts == 3;
  for (int i = 0; is_intact && i < type->natts; ++i) {
    is_intact = TupleDescAttr(type, i)->atttypid == NUMERICOID;
  }
  if (!is_intact) {
    ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
            errmsg("type cascade_estimate must have three attributes of type numeric"));
  }
  return type;
}

Datum final_estimate(FunctionCallInfo fcinfo) {
  once_checked_context(fcinfo);
  const auto* state = pointer_argument<EstimateState>(fcinfo, 0);
  if (state == nullptr) {
    PG_RETURN_NULL();
  }
  const TotalEstimate total = state->findings.total();
  Datum columns[] = {signed_numeric(total.estimate), signed_numeric(total.low),
                     signed_numeric(total.high)};
  bool nulls[] = {false, false, false};
  return call_postgres([&] {
    TupleDesc type = estimate_row_type(fcinfo);
    // The tuple is copied, because a final function must return the start of a memory chunk.
    return heap_copy_tuple_as_datum(heap_form_tuple(type, columns, nulls), type);
  });
}

}  // namespace

CASCADE_EXPORT(cascade_estimate_transition, add_finding)
CASCADE_EXPORT(cascade_estimate_final, final_estimate)
CASCADE_EXPORT(cascade_estimate_serialize, serialize<EstimateState>)
CASCADE_EXPORT(cascade_estimate_deserialize, deserialize<EstimateState>)
CASCADE_EXPORT(cascade_estimate_combine, combine<EstimateState>)

}  // namespace cascade::pg

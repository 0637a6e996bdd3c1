// From rows to sketches. cascade_sketch_agg() shares the state of weighted_sample_wor(), so only
// the values that end up in the sketch are ever written as text.
#include "pg/aggregates/sketch/builders.hpp"

#include "pg/aggregates/cascade/state.hpp"
#include "pg/types/sketch/datum.hpp"

namespace cascade::pg {
namespace {

// What a function keeps in fn_extra. It is made on the function's first call.
struct Builder {
  Oid value_type;
  WeightType weight_type;
  ValueWriter write_value;

  static Builder* existing(FunctionCallInfo fcinfo) {
    return static_cast<Builder*>(fcinfo->flinfo->fn_extra);
  }

  static void create(FunctionCallInfo fcinfo, Oid value_type, WeightType weight_type) {
    MemoryContext context = fcinfo->flinfo->fn_mcxt;
    fcinfo->flinfo->fn_extra = create_in<Builder>(
        context, Builder{value_type, weight_type, ValueWriter(value_type, context)});
  }

  Datum build(const Cascade<Value>& cascade) { return to_sketch(cascade, value_type, write_value); }
};

Datum final_sketch(FunctionCallInfo fcinfo) {
  MemoryContext context = checked_context(fcinfo);
  auto* state = pointer_argument<SampleState>(fcinfo, 0);
  if (state == nullptr) {
    PG_RETURN_NULL();
  }
  if (Builder::existing(fcinfo) == nullptr) {
    Builder::create(fcinfo, state->value_type().oid, WeightType::kNone);
  }
  return Builder::existing(fcinfo)->build(state->settled(context));
}

// Implements cascade_sketch_of(value, weight, k).
Datum sketch_of(FunctionCallInfo fcinfo) {
  if (Builder::existing(fcinfo) == nullptr) {
    Builder::create(fcinfo, argument_type(fcinfo, 0), weight_type_of(argument_type(fcinfo, 1)));
  }
  Builder& builder = *Builder::existing(fcinfo);
  const std::int64_t k = read_k(fcinfo->args[2]);
  const OwnedWeight weight = read_weight(fcinfo->args[1], builder.weight_type);
  if (k == 0 || weight.get().is_zero()) {
    Cascade<Value> cascade(k);
    cascade.restore_tail(weight.get(), weight.get().is_zero() ? 0 : 1);
    return builder.build(cascade);
  }
  const FixedSettings settings =
      FixedSettings::open(builder.value_type, FixedSettings::Purpose::kWriting);
  const Text text = builder.write_value({PG_GETARG_DATUM(0), PG_ARGISNULL(0)});
  settings.close();

  // The sketch is written in place, after room for the varlena header.
  constexpr std::size_t kUsualOverhead = 40;
  Writer writer(MaxAllocSize, kSketchTooLarge);
  writer.reserve(kUsualOverhead + text.size);
  writer.bytes(std::array<std::uint8_t, VARHDRSZ>{});
  write_sketch_of_one(k, {text, weight.get()}, writer);
  Array<std::uint8_t> bytes = writer.finish();
  SET_VARSIZE(bytes.data(), bytes.size());
  return PointerGetDatum(bytes.release());
}

}  // namespace

Datum to_sketch(const Cascade<Value>& cascade, Oid value_type, ValueWriter& write_value) {
  Writer writer = sketch_writer();
  const FixedSettings settings = FixedSettings::open(value_type, FixedSettings::Purpose::kWriting);
  write_sketch(cascade, writer, std::ref(write_value));
  settings.close();
  return to_varlena(writer.finish().view());
}

CASCADE_EXPORT(cascade_sketch_final, final_sketch)
CASCADE_EXPORT(cascade_sketch_of, sketch_of)

}  // namespace cascade::pg

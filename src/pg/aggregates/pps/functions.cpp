// weighted_sample_pps()
#include "core/sketch/pps_codec.hpp"
#include "core/survey/pps_merge.hpp"
#include "core/survey/shuffle.hpp"
#include "pg/aggregates/combining.hpp"
#include "pg/aggregates/pps/state.hpp"
#include "pg/aggregates/transition.hpp"
#include "pg/base/flat_values.hpp"

namespace cascade::pg {

Datum PpsState::serialize(MemoryContext /*context*/) const {
  const ValueType& type = keeper_.type();
  Writer writer = state_writer();
  write_raw(writer, type);
  write_raw(writer, parameters());
  write_pps(sample_, writer, [&](Value value) { write_value(writer, type, value); });
  return to_varlena(writer.finish().view());
}

PpsState* PpsState::deserialize(Datum bytes) {
  Reader reader(bytes_of(bytes));
  const auto* type = create_in<ValueType>(CurrentMemoryContext, read_raw<ValueType>(reader));
  auto* state =
      create_in<PpsState>(CurrentMemoryContext, read_raw<Parameters>(reader), *type, nullptr);
  read_pps(reader, state->sample_, [&] { return read_value(reader, *type); });
  return state;
}

PpsState* PpsState::empty_like(const PpsState& other, FunctionCallInfo combine,
                               MemoryContext context) {
  CallSite& site = CallSite::of_combine(combine, other.keeper_.type());
  return create_in<PpsState>(context, other.parameters(), site.value_type(),
                             &site.shared_generator());
}

void PpsState::merge(const PpsState& other, MemoryContext context) {
  const MemoryScope scope(context);
  parameters().require_same(other.parameters());
  Coin coin(*generator_);
  merge_pps(sample_, other.sample_, coin, keeper_);
  enforce_limits();
}

Datum PpsState::to_array() const {
  Coin coin(*generator_);
  return array_of(keeper_.type(), sample_.rows(),
                  shuffled_indexes(sample_.rows().size(), coin).view());
}

void PpsState::enforce_limits() const {
  check_array_length(sample_.rows().size());
  if (keeper_.bytes() > MaxAllocSize) {
    fail_on_state_size();
  }
}

namespace {

Datum final_pps(FunctionCallInfo fcinfo) {
  once_checked_context(fcinfo);
  const auto* state = pointer_argument<PpsState>(fcinfo, 0);
  if (state == nullptr) {
    PG_RETURN_NULL();
  }
  return state->to_array();
}

}  // namespace

CASCADE_EXPORT_NOEXCEPT(cascade_pps_transition, quick_transition<kProportional, PpsState>)
CASCADE_EXPORT(cascade_pps_final, final_pps)
CASCADE_EXPORT(cascade_pps_serialize, serialize<PpsState>)
CASCADE_EXPORT(cascade_pps_deserialize, deserialize<PpsState>)
CASCADE_EXPORT(cascade_pps_combine, combine<PpsState>)

}  // namespace cascade::pg

// pps_threshold(). Its transition function takes (state, weight, k).
#include "core/sketch/pps_codec.hpp"
#include "core/survey/pps_merge.hpp"
#include "pg/aggregates/combining.hpp"
#include "pg/aggregates/parameters.hpp"
#include "pg/aggregates/pps/threshold_state.hpp"
#include "pg/base/flat_values.hpp"
#include "pg/base/numeric.hpp"
#include "pg/base/weights.hpp"

namespace cascade::pg {

Datum ThresholdState::serialize(MemoryContext /*context*/) const {
  Writer writer = state_writer();
  write_raw(writer, k());
  write_pps(sample_, writer, [](Nothing) {});
  return to_varlena(writer.finish().view());
}

ThresholdState* ThresholdState::deserialize(Datum bytes) {
  Reader reader(bytes_of(bytes));
  auto* state = create_in<ThresholdState>(CurrentMemoryContext, read_raw<std::int64_t>(reader));
  read_pps(reader, state->sample_, [] { return Nothing(); });
  return state;
}

ThresholdState* ThresholdState::empty_like(const ThresholdState& other, FunctionCallInfo combine,
                                           MemoryContext context) {
  mark_checked(combine);
  return create_in<ThresholdState>(context, other.k());
}

void ThresholdState::merge(const ThresholdState& other, MemoryContext context) {
  const MemoryScope scope(context);
  require_same("k", k(), other.k());
  Coin coin(generator_);
  merge_pps(sample_, other.sample_, coin, keeper_);
}

NullableDatum ThresholdState::threshold() const {
  constexpr std::size_t kGroups = 6;  // 21 to 24 digits
  if (sample_.rows().empty()) {
    return {0, true};
  }
  const Decimal threshold =
      sample_.light().empty()
          ? Decimal::of(sample_.rows()[0].weight).over(1, kGroups)
          : Decimal::of(sample_.light_total()).over(sample_.light().size(), kGroups);
  return {to_numeric(threshold.groups.view(), threshold.exponent), false};
}

namespace {

struct ThresholdSite {
  WeightType weight_type;

  explicit ThresholdSite(FunctionCallInfo fcinfo)
      : weight_type(weight_type_of(argument_type(fcinfo, 1))) {}
};

Datum offer_weight(FunctionCallInfo fcinfo) {
  MemoryContext context = checked_context(fcinfo);
  const ThresholdSite& site = site_of<ThresholdSite>(fcinfo);
  auto* state = pointer_argument<ThresholdState>(fcinfo, 0);
  if (state == nullptr || PG_ARGISNULL(2) || PG_GETARG_INT64(2) != state->k()) [[unlikely]] {
    const std::int64_t k = read_k(fcinfo->args[2]);
    state = state != nullptr ? state : create_in<ThresholdState>(context, k);
    require_same("k", state->k(), k);
  }
  if (!peek_at_weight(fcinfo->args[1], site.weight_type,
                      [=](auto weight) { return state->core().try_pass_over(weight); })) {
    state->offer(read_weight(fcinfo->args[1], site.weight_type).get(), context);
  }
  PG_RETURN_POINTER(state);
}

Datum final_threshold(FunctionCallInfo fcinfo) {
  once_checked_context(fcinfo);
  const auto* state = pointer_argument<ThresholdState>(fcinfo, 0);
  const NullableDatum threshold = state != nullptr ? state->threshold() : NullableDatum{0, true};
  fcinfo->isnull = threshold.isnull;
  return threshold.value;
}

}  // namespace

CASCADE_EXPORT(cascade_threshold_transition, offer_weight)
CASCADE_EXPORT(cascade_threshold_final, final_threshold)
CASCADE_EXPORT(cascade_threshold_serialize, serialize<ThresholdState>)
CASCADE_EXPORT(cascade_threshold_deserialize, deserialize<ThresholdState>)
CASCADE_EXPORT(cascade_threshold_combine, combine<ThresholdState>)

}  // namespace cascade::pg

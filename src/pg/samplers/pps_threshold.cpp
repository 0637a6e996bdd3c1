// pps_threshold(). Its transition function takes (state, weight, k).
#include "core/exact/generator.hpp"
#include "core/sketch/pps_codec.hpp"
#include "core/survey/pps_merge.hpp"
#include "pg/base/flat_values.hpp"
#include "pg/base/numeric.hpp"
#include "pg/base/weights.hpp"
#include "pg/samplers/arguments.hpp"
#include "pg/samplers/combining.hpp"

namespace cascade::pg {
namespace {

// The threshold does not depend on the draws. So this is a sample of nothing, with bits of its own.
class ThresholdState {
 public:
  explicit ThresholdState(std::int64_t k) : sample_(k) {}

  std::int64_t k() const { return static_cast<std::int64_t>(sample_.k()); }

  void offer(NullableDatum argument, WeightType type, MemoryContext context) {
    if (peek_at_weight(argument, type,
                       [&](auto weight) { return sample_.try_pass_over(weight); })) {
      return;
    }
    if (const OwnedWeight weight = read_weight(argument, type); !weight.get().is_zero()) {
      const MemoryScope scope(context);
      Coin coin(generator_);
      sample_.offer({{}, weight.get()}, coin, keeper_);
    }
  }

  // As combining.hpp asks.
  Datum serialize(MemoryContext /*context*/) const {
    Writer writer = state_writer();
    write_raw(writer, k());
    write_pps(sample_, writer, [](Nothing) {});
    return to_varlena(writer.finish().view());
  }

  static ThresholdState* deserialize(Datum bytes) {
    Reader reader(bytes_of(bytes));
    auto* state = create_in<ThresholdState>(CurrentMemoryContext, read_raw<std::int64_t>(reader));
    read_pps(reader, state->sample_, [] { return Nothing(); });
    return state;
  }

  static ThresholdState* empty_like(const ThresholdState& other, FunctionCallInfo combine,
                                    MemoryContext context) {
    mark_checked(combine);
    return create_in<ThresholdState>(context, other.k());
  }

  void merge(const ThresholdState& other, MemoryContext context) {
    const MemoryScope scope(context);
    require_same("k", k(), other.k());
    Coin coin(generator_);
    merge_pps(sample_, other.sample_, coin, keeper_);
  }

  // Zero for an empty sample. If every row is certain, it is the lightest one's weight.
  Decimal threshold() const {
    constexpr std::size_t kGroups = 6;  // 21 to 24 digits
    if (!sample_.light().empty()) {
      return Decimal::of(sample_.light_total()).over(sample_.light().size(), kGroups);
    }
    return sample_.rows().empty() ? Decimal()
                                  : Decimal::of(sample_.rows()[0].weight).over(1, kGroups);
  }

 private:
  struct Nothing {};

  Pps<Nothing> sample_;
  PlainValues keeper_;
  Generator generator_ = Generator::keyed({});
};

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
  state->offer(fcinfo->args[1], site.weight_type, context);
  PG_RETURN_POINTER(state);
}

Datum final_threshold(FunctionCallInfo fcinfo) {
  once_checked_context(fcinfo);
  const auto* state = pointer_argument<ThresholdState>(fcinfo, 0);
  const Decimal threshold = state != nullptr ? state->threshold() : Decimal();
  if (threshold.groups.empty()) {
    PG_RETURN_NULL();
  }
  return to_numeric(threshold.groups.view(), threshold.exponent);
}

}  // namespace

CASCADE_EXPORT(cascade_threshold_transition, offer_weight)
CASCADE_EXPORT(cascade_threshold_final, final_threshold)
CASCADE_EXPORT(cascade_threshold_serialize, serialize<ThresholdState>)
CASCADE_EXPORT(cascade_threshold_deserialize, deserialize<ThresholdState>)
CASCADE_EXPORT(cascade_threshold_combine, combine<ThresholdState>)

}  // namespace cascade::pg

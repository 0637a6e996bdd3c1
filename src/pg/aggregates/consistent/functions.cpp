// The aggregates for consistent samples. Their transition function takes
//   (state, key, weight [, k], seed)
#include "pg/aggregates/combining.hpp"
#include "pg/aggregates/consistent/state.hpp"
#include "pg/aggregates/parameters.hpp"
#include "pg/base/results.hpp"
#include "pg/base/weights.hpp"

namespace cascade::pg {
namespace {

struct ConsistentSite {
  ValueType value_type;
  KeyType key_type;
  WeightType weight_type;
  bool has_constant_parameters;
  SeedReader read_seed;

  explicit ConsistentSite(FunctionCallInfo fcinfo)
      : value_type(ValueType::of(argument_type(fcinfo, kValueArgument))),
        key_type(key_type_of(value_type.oid, "key")),
        weight_type(weight_type_of(argument_type(fcinfo, kWeightArgument))),
        has_constant_parameters(parameters_are_constant(fcinfo)),
        read_seed(argument_type(fcinfo, PG_NARGS() - 1), has_constant_parameters,
                  fcinfo->flinfo->fn_mcxt) {}
};

Datum offer_key(FunctionCallInfo fcinfo) {
  MemoryContext context = checked_context(fcinfo);
  ConsistentSite& site = site_of<ConsistentSite>(fcinfo);
  auto* state = pointer_argument<ConsistentState>(fcinfo, 0);
  if (state == nullptr || !site.has_constant_parameters) {
    const bool takes_k = PG_NARGS() > Sampler::k_argument() + 1;
    const std::int64_t k = takes_k ? read_k(fcinfo->args[Sampler::k_argument()]) : 1;
    const TicketSeed& seed = site.read_seed(fcinfo->args[PG_NARGS() - 1]);
    state = state != nullptr ? state
                             : create_in<ConsistentState>(context, k, seed, site.value_type,
                                                          keys_checked_by(fcinfo));
    state->require_same(k, seed);
  }
  const OwnedWeight weight = read_weight(fcinfo->args[kWeightArgument], site.weight_type);
  if (!weight.get().is_zero()) {
    const Value key = value_argument(fcinfo);
    if (key.is_null) [[unlikely]] {
      fail_on_null_key();
    }
    const KeyHash hash = state->seed().hash(KeyText(key.datum, site.key_type).view());
    state->offer([key] { return key; }, {hash, weight.get()}, context);
  }
  PG_RETURN_POINTER(state);
}

template <bool kJustOne>
Datum final_sample(FunctionCallInfo fcinfo) {
  MemoryContext context = once_checked_context(fcinfo);
  auto* state = pointer_argument<ConsistentState>(fcinfo, 0);
  if (state == nullptr) {
    PG_RETURN_NULL();
  }
  const std::span<const Row<Value>> rows = state->sample(context);
  if (kJustOne && rows.empty()) {
    PG_RETURN_NULL();
  }
  return kJustOne ? return_copy(fcinfo, state->value_type(), rows[0].value)
                  : array_of(state->value_type(), rows);
}

}  // namespace

CASCADE_EXPORT(cascade_consistent_transition, offer_key)
CASCADE_EXPORT(cascade_consistent_final, final_sample<false>)
CASCADE_EXPORT(cascade_consistent_choice, final_sample<true>)
CASCADE_EXPORT(cascade_consistent_serialize, serialize<ConsistentState>)
CASCADE_EXPORT(cascade_consistent_deserialize, deserialize<ConsistentState>)
CASCADE_EXPORT(cascade_consistent_combine, combine<ConsistentState>)

}  // namespace cascade::pg

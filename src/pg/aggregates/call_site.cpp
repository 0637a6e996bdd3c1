#include "pg/aggregates/call_site.hpp"

#include "pg/aggregates/parameters.hpp"
#include "pg/base/boundary.hpp"

namespace cascade::pg {
namespace {

void create_site(FunctionCallInfo fcinfo, ValueType value_type, WeightType weight_type,
                 bool has_constant_parameters) {
  fcinfo->flinfo->fn_extra = create_in<CallSite>(fcinfo->flinfo->fn_mcxt, value_type, weight_type,
                                                 has_constant_parameters);
}

}  // namespace

CallSite& CallSite::of_transition(FunctionCallInfo fcinfo) {
  if (fcinfo->flinfo->fn_extra == nullptr) {
    const WeightType weight_type = weight_type_of(argument_type(fcinfo, kWeightArgument));
    create_site(fcinfo, ValueType::of(argument_type(fcinfo, kValueArgument)), weight_type,
                parameters_are_constant(fcinfo));
  }
  return existing(fcinfo);
}

CallSite& CallSite::of_combine(FunctionCallInfo fcinfo, const ValueType& value_type) {
  if (fcinfo->flinfo->fn_extra == nullptr) {
    create_site(fcinfo, value_type, WeightType::kNone, false);
  }
  return existing(fcinfo);
}

Generator& CallSite::shared_generator() {
  if (!shared_generator_) {
    shared_generator_ = generator_from_session();
  }
  return *shared_generator_;
}

Generator CallSite::seeded_generator(FunctionCallInfo fcinfo, const Sampler& sampler,
                                     std::int64_t seed) {
  if (numbering_ == nullptr) {
    numbering_ = &SeedNumbering::of(fcinfo, sampler.seed_argument());
  }
  return Generator::keyed(
      {static_cast<std::uint64_t>(seed), numbering_->next(seed), sampler.stream, 0});
}

}  // namespace cascade::pg

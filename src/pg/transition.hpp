// The transition function of every sampler.
#pragma once

#include "pg/boundary.hpp"
#include "pg/call_site.hpp"
#include "pg/results.hpp"
#include "pg/arguments.hpp"

namespace cascade::pg {

template <class State>
[[gnu::noinline]] State* begin_group(FunctionCallInfo fcinfo, const Sampler& sampler,
                                     MemoryContext context) {
  CallSite& site = CallSite::of_transition(fcinfo);
  const Parameters parameters = Parameters::read(fcinfo, sampler);
  Generator* generator =
      sampler.is_seeded(fcinfo)
          ? create_in<Generator>(context, site.seeded_generator(parameters.seed, sampler.stream))
          : &site.shared_generator();
  return create_in<State>(context, parameters, site.value_type(), generator);
}

template <const Sampler& kSampler, class State>
Datum transition(FunctionCallInfo fcinfo) {
  MemoryContext context = aggregate_context(fcinfo);
  auto* state = pointer_argument<State>(fcinfo, 0);
  if (state == nullptr) [[unlikely]] {
    state = begin_group<State>(fcinfo, kSampler, context);
  }
  check_unchanged<kSampler>(fcinfo, state->parameters());
  const OwnedWeight weight =
      read_weight(fcinfo->args[kWeightArgument], CallSite::existing(fcinfo).weight_type());
  if (!weight.get().is_zero()) [[likely]] {
    state->offer({value_argument(fcinfo), weight.get()}, kSampler.is_seeded(fcinfo), context);
  }
  PG_RETURN_POINTER(state);
}

}  // namespace cascade::pg

// The transition function of every sampler.
#pragma once

#include "pg/aggregates/call_site.hpp"
#include "pg/aggregates/parameters.hpp"
#include "pg/base/boundary.hpp"

namespace cascade::pg {

template <class State>
[[gnu::noinline]] State* begin_group(FunctionCallInfo fcinfo, const Sampler& sampler,
                                     MemoryContext context) {
  CallSite& site = CallSite::of_transition(fcinfo);
  const Parameters parameters = Parameters::read(fcinfo, sampler);
  Generator* generator =
      sampler.is_seeded(fcinfo)
          ? create_in<Generator>(context, site.seeded_generator(fcinfo, sampler, parameters.seed))
          : &site.shared_generator();
  return create_in<State>(context, parameters, site.value_type(), generator);
}

template <const Sampler& kSampler, class State>
Datum transition(FunctionCallInfo fcinfo) {
  MemoryContext context = checked_context(fcinfo);
  auto* state = pointer_argument<State>(fcinfo, 0);
  if (state == nullptr) [[unlikely]] {
    state = begin_group<State>(fcinfo, kSampler, context);
  }
  if (!are_unchanged<kSampler>(fcinfo, state->parameters())) [[unlikely]] {
    state->parameters().require_same(Parameters::read(fcinfo, kSampler));
  }
  const OwnedWeight weight =
      read_weight(fcinfo->args[kWeightArgument], CallSite::existing(fcinfo).weight_type());
  state->offer(value_argument(fcinfo), weight.get(), kSampler.is_seeded(fcinfo), context);
  PG_RETURN_POINTER(state);
}

template <class State>
bool try_pass_over(FunctionCallInfo fcinfo, State& state, WeightType type) noexcept {
  return peek_at_weight(fcinfo->args[kWeightArgument], type,
                        [&](auto weight) { return state.core().try_pass_over(weight); });
}

// The less common shortcuts. They are in a separate function so that quick_transition() has no
// registers to save.
template <const Sampler& kSampler, class State>
[[gnu::noinline]] Datum buffer_or_transition(FunctionCallInfo fcinfo, State* state) noexcept {
  const CallSite& site = CallSite::existing(fcinfo);
  if (!site.has_constant_parameters()) {
    if (!are_unchanged<kSampler>(fcinfo, state->parameters())) [[unlikely]] {
      return enter<transition<kSampler, State>>(fcinfo);
    }
    if (try_pass_over(fcinfo, *state, site.weight_type())) {
      PG_RETURN_POINTER(state);
    }
  }
  if (peek_at_weight(fcinfo->args[kWeightArgument], site.weight_type(), [=](auto weight) {
        return state->try_buffer(value_argument(fcinfo), weight);
      })) {
    PG_RETURN_POINTER(state);
  }
  return enter<transition<kSampler, State>>(fcinfo);
}

// transition(), behind shortcuts for the rows that need no memory, random bits or error. Those are
// nearly all rows of a large group, and a stack frame would cost as much as the work they take.
// Only an aggregate can have a state to pass; every other caller meets AggCheckCallContext().
template <const Sampler& kSampler, class State>
Datum quick_transition(FunctionCallInfo fcinfo) noexcept {
  if (PG_ARGISNULL(0) || fcinfo->flinfo->fn_extra == nullptr) [[unlikely]] {
    return enter<transition<kSampler, State>>(fcinfo);
  }
  auto* state = pointer_argument<State>(fcinfo, 0);
  if (try_pass_over(fcinfo, *state, CallSite::existing(fcinfo).quick_weight_type())) [[likely]] {
    PG_RETURN_POINTER(state);
  }
  return buffer_or_transition<kSampler>(fcinfo, state);
}

}  // namespace cascade::pg

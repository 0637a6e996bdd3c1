// The functions by which an aggregate's states move between processes and are combined. A State has
// serialize(context), a static deserialize(bytes), merge(other, context), and a static
// empty_like(other, fcinfo, context).
#pragma once

#include "pg/aggregates/soundness.hpp"

namespace cascade::pg {

template <class State>
Datum serialize(FunctionCallInfo fcinfo) {
  MemoryContext context = once_checked_context(fcinfo);
  auto* state = pointer_argument<State>(fcinfo, 0);
  if (state == nullptr) {
    PG_RETURN_NULL();
  }
  return state->serialize(context);
}

// The result lives in per-row memory, and is only ever read by combine().
template <class State>
Datum deserialize(FunctionCallInfo fcinfo) {
  once_checked_context(fcinfo);
  if (PG_ARGISNULL(0)) {
    PG_RETURN_NULL();
  }
  PG_RETURN_POINTER(State::deserialize(PG_GETARG_DATUM(0)));
}

template <class State>
Datum combine(FunctionCallInfo fcinfo) {
  MemoryContext context = checked_context(fcinfo);
  auto* state = pointer_argument<State>(fcinfo, 0);
  if (const auto* other = pointer_argument<State>(fcinfo, 1)) {
    state = state != nullptr ? state : State::empty_like(*other, fcinfo, context);
    state->merge(*other, context);
  }
  if (state == nullptr) {
    PG_RETURN_NULL();
  }
  PG_RETURN_POINTER(state);
}

}  // namespace cascade::pg

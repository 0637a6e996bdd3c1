// The samplers' transition and final functions.
#include "pg/aggregates/cascade/state.hpp"
#include "pg/aggregates/transition.hpp"

namespace cascade::pg {
namespace {

Datum final_array(FunctionCallInfo fcinfo) {
  MemoryContext context = once_checked_context(fcinfo);
  auto* state = pointer_argument<SampleState>(fcinfo, 0);
  if (state == nullptr) {
    PG_RETURN_NULL();
  }
  return state->to_array(context);
}

Datum final_choice(FunctionCallInfo fcinfo) {
  MemoryContext context = once_checked_context(fcinfo);
  auto* state = pointer_argument<SampleState>(fcinfo, 0);
  if (state == nullptr || state->settled(context).rows().empty()) {
    PG_RETURN_NULL();
  }
  return return_copy(fcinfo, state->value_type(), state->core().rows()[0].value);
}

}  // namespace

CASCADE_EXPORT_NOEXCEPT(cascade_wor_transition, quick_transition<kWithoutReplacement, SampleState>)
CASCADE_EXPORT_NOEXCEPT(cascade_wr_transition, quick_transition<kWithReplacement, SampleState>)
CASCADE_EXPORT_NOEXCEPT(cascade_bounded_transition, quick_transition<kBounded, SampleState>)
CASCADE_EXPORT_NOEXCEPT(cascade_choice_transition, quick_transition<kChoice, SampleState>)
CASCADE_EXPORT(cascade_sample_final, final_array)
CASCADE_EXPORT(cascade_choice_final, final_choice)

}  // namespace cascade::pg

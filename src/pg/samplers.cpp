// The samplers' transition and final functions.
#include "pg/sample_state.hpp"
#include "pg/transition.hpp"

namespace cascade::pg {
namespace {

// Settling changes the state but not its law, and more rows may follow, as they do in a window.
Datum final_array(FunctionCallInfo fcinfo) {
  MemoryContext context = aggregate_context(fcinfo);
  auto* state = pointer_argument<SampleState>(fcinfo, 0);
  if (state == nullptr) {
    PG_RETURN_NULL();
  }
  return array_of(state->value_type(), state->settled(context).rows());
}

}  // namespace

CASCADE_EXPORT_NOEXCEPT(cascade_wor_transition, quick_transition<kWithoutReplacement>)
CASCADE_EXPORT(cascade_sample_final, final_array)

}  // namespace cascade::pg

// A sweep for weighted_sample_pps().
#include "pg/nodes/sample/job.hpp"
#include "pg/nodes/sample/sweep.hpp"
#include "pg/samplers/pps_state.hpp"

namespace cascade::pg {

NullableDatum run_pps(const ScanJob& job, ScanCounts& counts) {
  MemoryContext context = CurrentMemoryContext;
  PpsState* state = nullptr;
  for (const Leaf* leaf : each<Leaf>(job.leaves)) {
    job.sweep(*leaf, counts, [&](Pages& page) {
      if (state == nullptr) {
        state =
            create_in<PpsState>(context, job.read_parameters(), job.value_type, &job.random_bits());
      }
      sweep_page(page, job.call.weight_type, *state, context);
    });
  }
  if (state == nullptr) {
    return kNull;
  }
  const bool is_partial = job.call.result == ScanCall::Result::kPartialState;
  return {is_partial ? state->serialize(context) : state->to_array(), false};
}

}  // namespace cascade::pg

// The sweep's inner loop. It does to a state just what the transition function would, bit for bit,
// but takes the values of only the rows that are held.
#pragma once

#include "pg/planner/scan/pages.hpp"
#include "pg/samplers/sample_state.hpp"

namespace cascade::pg {

// The state lives in `context`. What is left in CurrentMemoryContext is garbage.
void sweep_page(Pages& page, WeightType type, SampleState& state, MemoryContext context);

}  // namespace cascade::pg

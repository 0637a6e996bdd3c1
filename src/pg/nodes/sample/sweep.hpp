// The sweep's inner loop. It does to a state just what the transition function would, bit for bit,
// but takes the values of only the rows that are held.
#pragma once

#include "pg/tables/pages.hpp"

namespace cascade::pg {

// A SampleState or a PpsState lives in `context`. What is left in CurrentMemoryContext is garbage.
template <class State>
void sweep_page(Pages& page, WeightType type, State& state, MemoryContext context);

}  // namespace cascade::pg

// The sweep's inner loops, for the states that have a gate: SampleState, PpsState and
// ThresholdState. They do to a state just what the transition function would, bit for bit, but take
// the values of only the rows that are held.
//
// The states live in `context`. What is left in CurrentMemoryContext is garbage.
#pragma once

#include "pg/access/weighed_rows.hpp"

namespace cascade::pg {

template <class State>
void offer_all(const WeighedRows& rows, State& state, MemoryContext context);

// Offers row i to states[i], for a sweep with groups.
template <class State>
void offer_each(const WeighedRows& rows, State* const* states, MemoryContext context);

}  // namespace cascade::pg

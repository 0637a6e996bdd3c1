// A sampler's state, as it travels between processes.
#pragma once

#include "pg/samplers/sample_state.hpp"

namespace cascade::pg {

// A bytea for cascade_sample_deserialize(). The state lives in `context`.
Datum serialized(SampleState& state, MemoryContext context);

}  // namespace cascade::pg

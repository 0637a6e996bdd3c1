// The plan node that computes one of the cascade's samplers by drawing row by row. EXPLAIN gives it
// the same name as the node that sweeps.
//
//     Weighted Sample        with the children that executor/drawer.hpp draws
//
//   custom_scan_tlist  the aggregate call, which is the one column of the node's one row
//   custom_private     the DrawOptions and the SamplerOptions
#pragma once

#include "pg/base/nodes.hpp"

namespace cascade::pg {

Node* create_drawn_sample_state();

}  // namespace cascade::pg

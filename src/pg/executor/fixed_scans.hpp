// A sequential scan of a large table normally starts where the last one stopped, so a subquery with
// a LIMIT can return other rows each time. Our nodes may run one several times, and need one
// answer.
#pragma once

#include "pg/base/switched_off.hpp"

extern "C" {
#include <access/tableam.h>
}

namespace cascade::pg {

// Returns work(). If it `is_needed`, scans meanwhile start at the first page. Can ereport.
template <class Work>
auto with_fixed_scans(bool is_needed, Work work) {
  return is_needed && synchronize_seqscans ? with_setting_off("synchronize_seqscans", work)
                                           : work();
}

}  // namespace cascade::pg

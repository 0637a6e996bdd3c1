// A sequential scan of a large table normally starts where the last one stopped, so a subquery with
// a LIMIT can return other rows each time. Our nodes may run one several times, and need one
// answer.
#pragma once

#include "pg/base/postgres.hpp"

extern "C" {
#include <access/tableam.h>
#include <utils/guc.h>
}

namespace cascade::pg {

// Returns work(). If it `is_needed`, scans meanwhile start at the first page. The setting is
// changed as by a function's SET clause, so workers inherit it, and an abort restores it. Can
// ereport.
template <class Work>
auto with_fixed_scans(bool is_needed, Work work) {
  if (!is_needed || !synchronize_seqscans) {
    return work();
  }
  const int level = NewGUCNestLevel();
  set_config_option("synchronize_seqscans", "off", PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE,
                    true, 0, false);
  const auto result = work();
  AtEOXact_GUC(true, level);
  return result;
}

}  // namespace cascade::pg

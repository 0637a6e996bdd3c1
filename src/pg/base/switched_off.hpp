// Turns a setting off for a while, as a function's SET clause does. Workers inherit the change and
// an abort undoes it, neither of which is so if the setting's variable is assigned to.
#pragma once

#include "pg/base/postgres.hpp"

extern "C" {
#include <utils/guc.h>
}

namespace cascade::pg {

// Returns work(). Can ereport.
template <class Work>
auto with_setting_off(const char* name, Work work) {
  const int level = NewGUCNestLevel();
  set_config_option(name, "off", PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true, 0, false);
  const auto result = work();
  AtEOXact_GUC(true, level);
  return result;
}

}  // namespace cascade::pg

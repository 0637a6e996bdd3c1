// The plan node on top of a query level that samples. It stores the level's rows as they pass, and
// replays them until a parameter of the level changes. Its copies, in other subplans or in the
// recheck after a concurrent update, read the same store. It also tells seeded calls when the
// level runs again.
#pragma once

#include "pg/base/nodes.hpp"

extern "C" {
#include <nodes/extensible.h>
}

namespace cascade::pg {

inline constexpr const char* kDrawOnceName = "Draw Once";

struct DrawOnceOptions {
  int param;    // the executor's parameter that points to the store, as for a CTE
  bool stores;  // If this is false, every rescan is a new run.
  bool has_aggregates;
  // Whether a new run discards what the level's sorts and hash tables have kept. It does not with a
  // constant seed, because that would change the seed's frozen results.
  bool restarts;

  List* to_list() const { return list_make4_int(param, stores, has_aggregates, restarts); }

  static DrawOnceOptions from_list(const List* list) {
    return {linitial_int(list), lsecond_int(list) != 0, lthird_int(list) != 0,
            lfourth_int(list) != 0};
  }
};

extern const CustomScanMethods kDrawOnceMethods;

}  // namespace cascade::pg

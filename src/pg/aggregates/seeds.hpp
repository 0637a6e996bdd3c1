// A group's generator is keyed by its seed and a number. Groups that follow one another with the
// same seed get rising numbers, so that they draw independently. Released results depend on these.
//
// The numbering of a seed that comes from a column starts again in each run of its query level.
// That of any other seed continues through all runs, and through all the partitions that have a
// copy of the call.
#pragma once

#include <cstdint>
#include <optional>

#include "pg/base/postgres.hpp"

extern "C" {
#include <nodes/execnodes.h>
}

namespace cascade::pg {

// What the plan node above a query level tells the level's seeded calls.
struct LevelRuns {
  List* nodes;              // the level's AggStates and WindowAggStates
  std::uint64_t run;        // rises each time that the level starts again
  Bitmapset* outer_params;  // the parameters that have ever changed, and so come from an outer row
  List* shared_numberings;

  // The result lasts as long as CurrentMemoryContext. Can ereport.
  static LevelRuns* create(List* nodes);
};

class SeedNumbering {
 public:
  // Returns the numbering for the call behind a transition function, whose seed is
  // fcinfo->args[argument].
  static SeedNumbering& of(FunctionCallInfo fcinfo, int argument);

  std::uint64_t next(std::int64_t seed);

 private:
  bool comes_from_column() const;
  bool is_column(Node* seed) const;

  LevelRuns* level_ = nullptr;  // null if the level is a single node that runs once
  std::uint64_t run_ = 0;
  const Aggref* aggregate_ = nullptr;
  WindowAggState* window_ = nullptr;
  Oid transition_ = InvalidOid;
  int position_ = 0;  // the seed's position among the call's arguments

  std::optional<std::int64_t> last_seed_;
  std::uint64_t repeats_ = 0;
  bool has_varied_ = false;
};

}  // namespace cascade::pg

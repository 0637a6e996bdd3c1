// One call's part in one run of a sweep. It shows rows to their groups' states, and gives the
// result of each state. These throw.
#pragma once

#include "pg/executor/sample/job.hpp"

namespace cascade::pg {

// A group has a state for each call, which is null until the call has seen a row of it.
using GroupStates = void**;

// Where the rows of a page belong.
struct Destinations {
  GroupStates only;              // if all are of one group
  const GroupStates* by_offset;  // otherwise
  MemoryContext context;         // of the states
};

class Collector {
 public:
  // For the call of this number. It lives in CurrentMemoryContext.
  static Collector* create(CallJob& job, std::size_t number);

  // What is left in CurrentMemoryContext is garbage.
  virtual void take(Pages& page, const Destinations& to) = 0;

  // What the aggregate would return, in CurrentMemoryContext.
  virtual NullableDatum result(void* state, MemoryContext context) const = 0;

 protected:
  ~Collector() = default;
};

inline NullableDatum first_of(std::span<const Row<Value>> rows) {
  return rows.empty() ? kNull : NullableDatum{rows[0].value.datum, rows[0].value.is_null};
}

}  // namespace cascade::pg

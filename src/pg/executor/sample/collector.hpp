// A collector does one aggregate call's work in one run of a sweep. It offers rows to their groups'
// states, and gives the result of each state. These throw.
#pragma once

#include "pg/executor/sample/job.hpp"

namespace cascade::pg {

// A group has a state for each call, which is null until the call has seen a row of it.
using GroupStates = void**;

// Says which group each row of a page belongs to.
struct Destinations {
  GroupStates only;              // the group, if all rows belong to one
  const GroupStates* by_offset;  // otherwise each row's group, by its offset
  MemoryContext context;         // holds the states
};

class Collector {
 public:
  // Creates the collector, in CurrentMemoryContext, for the call whose state is at position
  // `number` in each group.
  static Collector* create(CallJob& job, std::size_t number);

  // Offers the page's rows to their states. What it leaves in CurrentMemoryContext is garbage.
  virtual void take(Pages& page, const Destinations& to) = 0;

  // Returns what the aggregate would for this state, allocated in CurrentMemoryContext.
  virtual NullableDatum result(void* state, MemoryContext context) const = 0;

 protected:
  ~Collector() = default;
};

inline NullableDatum first_of(std::span<const Row<Value>> rows) {
  return rows.empty() ? kNull : NullableDatum{rows[0].value.datum, rows[0].value.is_null};
}

}  // namespace cascade::pg

// Consistent samples in a sweep, as collector.cpp asks. A page's short keys are hashed together.
#pragma once

#include "pg/aggregates/consistent/state.hpp"
#include "pg/executor/sample/job.hpp"

namespace cascade::pg {

class ConsistentFamily {
 public:
  using State = ConsistentState;

  ConsistentFamily(const CallJob& job, const CallJob::Arguments& arguments);

  State* create(MemoryContext context) const {
    return create_in<State>(context, k_, seed_, job_.value_type,
                            job_.is_grouped ? kKeysCheckedInAGroup : kKeysCheckedInAll);
  }
  void take(const WeighedRows& rows, State* const* states, MemoryContext context);
  NullableDatum result(State& state, MemoryContext context) const;

 private:
  const CallJob& job_;
  KeyType key_type_;
  std::int64_t k_;
  TicketSeed seed_;
  // Long weights are left to the page's memory.
  Array<Row<std::size_t>> waiting_{kRowsPerPage};
  Array<sha256::Block> blocks_{kRowsPerPage};
  Array<KeyHash> hashes_{kRowsPerPage};
};

}  // namespace cascade::pg

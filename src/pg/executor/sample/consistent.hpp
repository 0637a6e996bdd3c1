// Computes consistent samples in a sweep, with the interface that collector.cpp describes. A page's
// short keys are hashed together, for speed.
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
  // The rows whose keys wait to be hashed. The digits of long weights stay in the page's memory,
  // and are freed with it.
  Array<Row<std::size_t>> waiting_{kRowsPerPage};
  Array<sha256::Block> blocks_{kRowsPerPage};
  Array<KeyHash> hashes_{kRowsPerPage};
};

}  // namespace cascade::pg

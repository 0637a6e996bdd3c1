// The ceiling of the weight for the rows between two keys of a B-tree.
#pragma once

#include "pg/access/index_keys.hpp"

namespace cascade::pg {

class KeyCeilings {
 public:
  // The formula's other inputs have been set. Throws.
  KeyCeilings(const IndexKeys& keys, const ProbePlan& plan, Formula formula);

  // A null key is no bound. Any other has the fixed prefix. It may throw, and can ereport, so it
  // runs under call_postgres().
  Ceiling between(IndexTuple first, IndexTuple last);

 private:
  Interval range_of(const InputPlan& input, const IndexKey& first, const IndexKey& last) const;

  const IndexKeys& keys_;
  int prefix_;
  Formula formula_;
  Array<InputPlan> inputs_;  // those that are keys
  int last_column_ = 0;
  Ceiling without_keys_;
};

}  // namespace cascade::pg

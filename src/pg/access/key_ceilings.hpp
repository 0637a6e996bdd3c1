// The ceiling of the weight for the rows between two keys of a B-tree.
#pragma once

#include "pg/access/index_keys.hpp"

namespace cascade::pg {

class KeyCeilings {
 public:
  // The formula's inputs that are not index keys must already be set. Throws.
  KeyCeilings(const IndexKeys& keys, const ProbePlan& plan, Formula formula);

  // A null tuple leaves that end unbounded, and any other must have the fixed prefix. This can both
  // throw and ereport, so call it under call_postgres().
  Ceiling between(IndexTuple first, IndexTuple last);

 private:
  Interval range_of(const InputPlan& input, const IndexKey& first, const IndexKey& last) const;

  const IndexKeys& keys_;
  int prefix_;
  Formula formula_;
  Array<InputPlan> inputs_;  // the formula's inputs that are index keys
  int last_column_ = 0;
  Ceiling without_keys_;
};

}  // namespace cascade::pg

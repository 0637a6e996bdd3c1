// The one table of the C functions that our aggregates are made of. It has each function whose
// state is of type internal. These can ereport.
#pragma once

#include "pg/aggregates/parameters.hpp"
#include "pg/base/catalog.hpp"

namespace cascade::pg {

// The functions of a family share one kind of state. kCount is PostgreSQL's own count(*), which a
// sweep computes too.
enum class Family {
  kCascade,
  kFrame,
  kConsistent,
  kPps,
  kThreshold,
  kQuota,
  kBudget,
  kEstimate,
  kCount
};

enum class Duty { kTransition, kInverse, kFinal, kCombine, kSerialize, kDeserialize };

enum class Result { kUsual, kChoice, kSketch, kPartialState };

struct Part {
  const char* symbol;
  Family family;
  Duty duty;
  const Sampler* sampler = nullptr;  // set for a transition function that can take a bigint seed
  Result result = Result::kUsual;    // what a final function returns
};

// Returns null unless the function is ours, and was written for that duty.
const Part* part_of(Oid function, Duty duty);

// The sampler whose transition function this is, or null.
const Sampler* sampler_of(Oid transition);

}  // namespace cascade::pg

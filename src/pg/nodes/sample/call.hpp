// The aggregate call that a scan stands in for.
#pragma once

#include <optional>

#include "pg/base/nodes.hpp"
#include "pg/base/weights.hpp"
#include "pg/samplers/arguments.hpp"
#include "pg/tables/leaf.hpp"

namespace cascade::pg {

struct ScanCall {
  enum class Family { kCascade, kConsistent, kPps };
  enum class Result { kArray, kChoice, kSketch, kPartialState };

  const Aggref* aggregate;
  Family family;
  const Sampler* sampler;  // which arguments it takes, apart from a consistent sample's seed
  Result result;
  WeightType weight_type;

  // Nothing, unless the aggregate is one that the scans compute. Can ereport.
  static std::optional<ScanCall> of(const Aggref* aggregate);

  Expr* value() const { return argument(kValueArgument); }
  Expr* weight() const { return argument(kWeightArgument); }

  // The arguments that follow the weight.
  List* parameters() const;

 private:
  Expr* argument(int index) const {
    return list_nth_node(TargetEntry, aggregate->args, index - 1)->expr;
  }
};

}  // namespace cascade::pg

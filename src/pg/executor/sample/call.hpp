// An aggregate call that a scan stands in for.
#pragma once

#include <optional>

#include "pg/access/heap.hpp"
#include "pg/aggregates/table.hpp"
#include "pg/base/nodes.hpp"

namespace cascade::pg {

struct ScanCall {
  const Aggref* aggregate;
  Family family;
  const Sampler* sampler;  // which arguments it takes, apart from a consistent sample's seed
  Result result;
  WeightType weight_type;

  // Nothing, unless the aggregate is one that the scans compute. Can ereport.
  static std::optional<ScanCall> of(const Aggref* aggregate);

  // For a node of a finished plan. It checks the right to call the aggregate. Can ereport.
  static ScanCall to_run(const Aggref* aggregate);

  // Arguments are numbered as for the transition function, from 1.
  int arguments() const { return list_length(aggregate->args); }
  Expr* argument(int number) const {
    return list_nth_node(TargetEntry, aggregate->args, number - 1)->expr;
  }
  int weight_argument() const { return family == Family::kThreshold ? 1 : kWeightArgument; }

  // Whether it has to be the same on every row of a group.
  bool is_parameter(int number) const;

  // What it needs of each heap: the arguments, and then any FILTER.
  List* columns() const;

  // If those are the heap's columns from `first` on.
  Weighing weighing(int first) const {
    return {aggregate->aggfilter != nullptr ? first + arguments() : kNoColumn,
            family != Family::kCount ? first + weight_argument() - 1 : kNoColumn, weight_type};
  }

  // How many rows its state may come to hold, if k is a constant. Otherwise a guess.
  double expected_k() const;

  // A sketch needs the total weight, and the other families every row.
  bool can_be_probed() const { return family == Family::kCascade && result != Result::kSketch; }
};

}  // namespace cascade::pg

// An aggregate call that one of our scans computes in place of an Aggregate node.
#pragma once

#include <optional>

#include "pg/access/heap.hpp"
#include "pg/aggregates/table.hpp"
#include "pg/base/nodes.hpp"

namespace cascade::pg {

struct ScanCall {
  const Aggref* aggregate;
  Family family;
  // Says which arguments the call takes, apart from a consistent sample's seed.
  const Sampler* sampler;
  Result result;
  WeightType weight_type;

  // Returns nothing unless the scans can compute this aggregate. Can ereport.
  static std::optional<ScanCall> of(const Aggref* aggregate);

  // Like of(), but for the executor: it checks the user's right to call the aggregate, and the call
  // must be one that the scans compute. Can ereport.
  static ScanCall to_run(const Aggref* aggregate);

  // Arguments are numbered as for the transition function, from 1.
  int arguments() const { return list_length(aggregate->args); }
  Expr* argument(int number) const {
    return list_nth_node(TargetEntry, aggregate->args, number - 1)->expr;
  }
  int weight_argument() const { return family == Family::kThreshold ? 1 : kWeightArgument; }

  // Whether the argument has to be the same on every row of a group, as k does.
  bool is_parameter(int number) const;

  // The expressions that the call needs from each heap: its arguments, and then any FILTER.
  List* columns() const;

  // Where the FILTER and the weight are, if columns() starts at the heap's column `first`.
  Weighing weighing(int first) const {
    return {aggregate->aggfilter != nullptr ? first + arguments() : kNoColumn,
            family != Family::kCount ? first + weight_argument() - 1 : kNoColumn, weight_type};
  }

  // How many rows the call's state may come to hold. This is a guess unless k is a constant.
  double expected_k() const;

  // A sketch cannot be probed, because it needs the total weight. The other families need every
  // row.
  bool can_be_probed() const { return family == Family::kCascade && result != Result::kSketch; }
};

}  // namespace cascade::pg

// Paths for the node in executor/batch. These can ereport.
#pragma once

#include "pg/executor/batch/node.hpp"
#include "pg/planner/heaps.hpp"

namespace cascade::pg {

// What a node that draws row by row needs of each row.
struct DrawRequest {
  List* columns;  // as DrawnColumn has them
  Weighing weighing;
  double draws;  // that the plan is made for
  // For an ORDER BY: the call that gives the rank, and the keys after it, among the columns.
  Expr* rank;
  std::span<const SortKey> further_keys;
  // For an aggregate.
  SamplerOptions sampler;

  Node* weight() const { return static_cast<Node*>(linitial(columns)); }
  Node* filter() const {
    return weighing.filter != kNoColumn ? static_cast<Node*>(list_nth(columns, weighing.filter))
                                        : nullptr;
  }

  // The columns, for a plan that computes all of them on every row. Those that an aggregate would
  // not compute on a row that fails its FILTER are NULL there.
  List* guarded_columns() const;
};

struct BatchPath {
  Path* path;
  bool scans_every_page;  // of the heaps
  Cost cost_of_fetching;  // beyond what PostgreSQL's own plan costs
};

// `parent` is the relation of the node above.
struct BatchPlanner {
  PlannerInfo* root;
  RelOptInfo* input;
  RelOptInfo* parent;
  const DrawRequest& request;
  const PlannedHeaps& heaps;

  // Whether the weight can be read on a row that the query would have dropped. It must name no
  // other table. A column of a UNION ALL may be a formula in one of its branches.
  bool has_safe_weight() const;

  BatchPath sweep() const;
  BatchPath lead() const;

  // Over the cheapest of PostgreSQL's own paths that can say where its rows lie.
  std::optional<BatchPath> over_own_plan() const;
};

// Turns the Gather above a sorted batch into a Gather Merge. Any other plan is left as it is.
Plan* with_merging(Plan* plan);

}  // namespace cascade::pg

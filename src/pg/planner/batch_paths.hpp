// Paths for the node in executor/batch. These can ereport.
#pragma once

#include "pg/executor/batch/node.hpp"
#include "pg/planner/heaps.hpp"

namespace cascade::pg {

// What a node that draws row by row needs of each row.
struct DrawRequest {
  List* columns;  // in the order of DrawnColumn
  Weighing weighing;
  double draws;  // how many draws the plan is made for
  // Only an ORDER BY sets these: the call that gives the rank, and the later sort keys, which refer
  // to `columns`.
  Expr* rank;
  std::span<const SortKey> further_keys;
  // Only an aggregate sets this.
  SamplerOptions sampler;

  Node* weight() const { return static_cast<Node*>(linitial(columns)); }
  Node* filter() const {
    return weighing.filter != kNoColumn ? static_cast<Node*>(list_nth(columns, weighing.filter))
                                        : nullptr;
  }

  // Returns the columns for a plan that computes all of them on every row. Each is wrapped in a
  // CASE on the FILTER, because an aggregate would not compute it for a row that fails that.
  List* guarded_columns() const;
};

struct BatchPath {
  Path* path;
  bool scans_every_page;  // The path reads every page of the heaps.
  Cost cost_of_fetching;  // what the path costs beyond PostgreSQL's own plan
};

// Makes the paths of batches. `parent` is the relation of the node above them.
struct BatchPlanner {
  PlannerInfo* root;
  RelOptInfo* input;
  RelOptInfo* parent;
  const DrawRequest& request;
  const PlannedHeaps& heaps;

  // Whether the weight can be read, with no risk of an error, on a row that the query would have
  // dropped. The weight must name no other table. Each heap is checked, because a column of a UNION
  // ALL may be a formula in one of its branches.
  bool has_safe_weight() const;

  BatchPath sweep() const;
  BatchPath lead() const;

  // Puts a batch over the cheapest of PostgreSQL's own paths. Returns nothing if that path cannot
  // give its rows' places.
  std::optional<BatchPath> over_own_plan() const;
};

// Turns the Gather above a sorted batch into a Gather Merge. Any other plan is left as it is.
Plan* with_merging(Plan* plan);

}  // namespace cascade::pg

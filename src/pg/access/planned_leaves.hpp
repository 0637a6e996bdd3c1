// The heaps of a relation, as the planner needs them for a node of ours: whether they can be read,
// the node's children, and what reading them costs. All of this can ereport.
#pragma once

#include <optional>

#include "pg/access/leaf.hpp"
#include "pg/access/planned_walk.hpp"

namespace cascade::pg {

enum class ScanMethod { kSweep, kProbe, kForcedProbe };

class PlannedLeaves {
 public:
  // Nothing, unless the relation is made of plain heaps, and its conditions and these columns may
  // be evaluated on any rows, any number of times.
  static std::optional<PlannedLeaves> of(PlannerInfo* root, RelOptInfo* rel, List* columns);

  // Then every leaf is swept.
  void forget_own_plans();

  bool has_any_own_plan() const { return own_plans_ != NIL; }
  bool has_only_own_plans() const { return list_length(own_plans_) == list_length(leaves_); }

  // Whether PostgreSQL would read some leaf in a way that we cannot.
  bool lacks_an_own_plan() const { return lacks_an_own_plan_; }

  // Whether PostgreSQL would read some leaf's rows from an index alone, which we cannot match.
  bool faces_an_index_only_scan() const { return faces_an_index_only_scan_; }

  // Whether probes can serve every leaf that has rows.
  bool find_walks(const Weighing& weighing);

  // After that, whether each leaf has an index whose keys are the weights.
  bool are_all_walked() const;

  // A node's first children.
  List* paths(ScanMethod method) const;

  // EXPLAIN learns the tables' names from a path's parent.
  RelOptInfo* named_in_copy_of(const RelOptInfo* parent) const;

  double pages() const { return pages_; }
  double tuples() const { return tuples_; }

  // That of the rows that meet the conditions.
  bool is_estimate_in_doubt() const;

  // Sets the costs of reading every row, with `each_row` more for those that meet the conditions.
  void cost_reading(Path* path, Cost each_row) const;

  // Of drawing from this many rows, after find_walks(). `rival` is the cost of the best other plan.
  Cost cost_of_probes(double draws, double rows, Cost rival) const;

 private:
  struct Planned {
    RelOptInfo* heap;
    RelOptInfo* gateless;
    List* columns;  // in the heap's own terms
    Path* own_plan;
    PlannedWalk* walk;
  };

  PlannedLeaves(PlannerInfo* root, RelOptInfo* rel, List* columns)
      : root_(root), rel_(rel), columns_(columns) {}

  bool add(RelOptInfo* heap);
  PathTarget* target_for(List* gate, const PlannedWalk* walk, bool is_by_index,
                         List* columns) const;

  PlannerInfo* root_;
  RelOptInfo* rel_;
  List* columns_;
  List* leaves_ = NIL;
  List* own_plans_ = NIL;
  double pages_ = 0;
  double tuples_ = 0;
  bool lacks_an_own_plan_ = false;
  bool faces_an_index_only_scan_ = false;
  bool has_equal_weights_ = false;
};

PathTarget* target_of(PlannerInfo* root, List* expressions);

// Of its paths so far.
Cost least_cost_of(const RelOptInfo* rel);

}  // namespace cascade::pg

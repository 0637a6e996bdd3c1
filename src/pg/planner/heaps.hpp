// The heaps that hold a relation's rows, as the planner needs them for a node of ours. Another
// extension may keep some of a table's rows elsewhere, or hide some, and then says so only through
// the table's paths. All of this can ereport.
#pragma once

#include <optional>

#include "pg/base/nodes.hpp"

namespace cascade::pg {

struct PlannedHeap {
  PlannerInfo* root;
  RelOptInfo* rel;
  // The relation that stands for the heap in our query level. That is `rel`, unless the heap is
  // read by a branch of a UNION ALL that has been planned as a level of its own.
  RelOptInfo* member;

  bool is_in_a_branch() const { return member != rel; }
  Oid table() const { return root->simple_rte_array[rel->relid]->relid; }
};

class PlannedHeaps {
 public:
  // Returns nothing unless every path for the relation, and for each part of it, reads each of its
  // heaps once, by a scan of PostgreSQL's own, and reads nothing else. Call it only after all hooks
  // have seen the relation.
  static std::optional<PlannedHeaps> of(PlannerInfo* root, RelOptInfo* rel);

  RelOptInfo* rel() const { return rel_; }

  // A heap's number is its position here.
  const List* all() const { return heaps_; }
  double pages() const;
  double tuples() const;
  bool has_branches() const;
  bool has_row_security() const;

  // Translates an expression of the relation into the columns of one of its heaps.
  Node* in_terms_of(const PlannedHeap& heap, Node* expression) const;

  // Whether the heaps' conditions and these columns may be evaluated on any rows, any number of
  // times. `is_only_plan` says that no other plan will evaluate them.
  bool can_compute(List* columns, bool is_only_plan) const;

  // Makes the child path for a node that reads the heaps itself. access/heap.hpp describes it.
  Path* scans(List* columns, bool reads_few_rows) const;

  // Whether PostgreSQL would read nearly all pages by sequential scans.
  bool are_best_swept() const;

  // The cost of a sweep's pages, and of its rows. `each_row` is added for each row that meets the
  // conditions.
  Cost cost_of_pages() const;
  Cost cost_of_rows(Cost each_row) const;

  // Whether the estimate of the rows that meet the conditions may be far off.
  bool is_estimate_in_doubt() const;

  // Returns a copy of `parent` that also has the heaps' relids, because EXPLAIN learns the tables'
  // names from a path's parent.
  RelOptInfo* named_in_copy_of(const RelOptInfo* parent) const;

 private:
  PlannedHeaps(PlannerInfo* root, RelOptInfo* rel, List* heaps)
      : root_(root), rel_(rel), heaps_(heaps) {}

  PlannerInfo* root_;
  RelOptInfo* rel_;
  List* heaps_;
};

// Translates an expression of `rel` into the columns of `child`, a descendant at any depth.
Node* in_terms_of_child(PlannerInfo* root, const RelOptInfo* child, const RelOptInfo* rel,
                        Node* expression);

// Translates an expression of a branch's output into the columns of the branch's own level.
Node* in_terms_of_branch(const RelOptInfo* branch, Node* expression);

// Wraps a path of a branch's own level, whatever its columns, as a path of the level above.
Path* out_of_branch(PlannerInfo* root, const RelOptInfo* branch, Path* path);

PathTarget* target_of(PlannerInfo* root, List* expressions);

}  // namespace cascade::pg

// Chooses, for each heap of a table, the index that bounds the weight best, or else the heap
// itself.
#pragma once

#include "pg/planner/heaps.hpp"

namespace cascade::pg {

struct ChosenProbes {
  List* plans;           // a ProbePlan for each heap, as a list. NIL if the weight has no ceiling
  List* values;          // the expressions that the plans refer to by number
  double entries;        // how many entries the probes choose among
  double work_of_a_row;  // how many pages are opened to reach one entry
  // If there are no plans: a heap whose rows have no ceiling, and the part of the weight to blame.
  const PlannedHeap* unbounded;
  Node* unknown;
};

// `filter` has any further conditions that hold for all rows wanted. Can ereport.
ChosenProbes choose_probes(PlannerInfo* root, const PlannedHeaps& heaps, Node* weight,
                           List* filter);

}  // namespace cascade::pg

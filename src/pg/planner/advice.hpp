// What EXPLAIN says when a random order or a sampler has to read every row. These can ereport.
#pragma once

#include "pg/planner/heaps.hpp"

namespace cascade::pg {

struct Obstacle {
  const char* reason;  // ends the sentence "It reads every row, because"
  const char* hint = nullptr;
};

// Whether EXPLAIN is planning this level, and its scan or join, `input`, is large enough to deserve
// a notice.
bool is_worth_explaining(const PlannerInfo* root, const RelOptInfo* input);

// Raises the notice, if it is worth giving. `subject` is "the random order" or "the sample".
void explain_reading_all(const PlannerInfo* root, const RelOptInfo* input, const char* subject,
                         const Obstacle& obstacle);

// Advice for a weight with no ceiling. `unknown` is the part of the weight that has no range, in
// the heap's terms, or null.
Obstacle lack_of_a_ceiling(PlannerInfo* root, const PlannedHeap& heap, Node* unknown);

// Advice for when probes would mostly find rows that the conditions drop.
Obstacle too_few_rows(const PlannedHeap& heap, Node* weight);

}  // namespace cascade::pg

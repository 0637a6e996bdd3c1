// What EXPLAIN says when a random order or a sampler has to read every row. These can ereport.
#pragma once

#include "pg/planner/heaps.hpp"

namespace cascade::pg {

struct Obstacle {
  const char* reason;  // ends the sentence "It reads every row, because"
  const char* hint = nullptr;
};

// Whether anything would be said of this level, whose scan or join is `input`.
bool is_worth_explaining(const PlannerInfo* root, const RelOptInfo* input);

// `subject` is the order or the sample.
void explain_reading_all(const PlannerInfo* root, const RelOptInfo* input, const char* subject,
                         const Obstacle& obstacle);

// `unknown` is the part of the weight that has no range, in the heap's terms, or null.
Obstacle lack_of_a_ceiling(PlannerInfo* root, const PlannedHeap& heap, Node* unknown);

// For probes that would mostly find rows that the conditions drop.
Obstacle too_few_rows(const PlannedHeap& heap, Node* weight);

}  // namespace cascade::pg

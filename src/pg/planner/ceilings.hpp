// Turns a weight into a formula on intervals, and finds where the ranges of its columns can come
// from. Whatever is not on the list of known expressions may have any value. Statistics are never a
// source. These can ereport.
#pragma once

#include "pg/planner/heaps.hpp"
#include "pg/planner/index_range.hpp"
#include "pg/planner/operations.hpp"

namespace cascade::pg {

// A weight, in the terms of one heap of the table that is drawn from.
struct HeapWeight {
  PlannerInfo* level;  // the query level that any other tables in the weight belong to
  const PlannedHeap& heap;
  Node* weight;
  List* filter;  // further conditions that hold for all rows wanted
  double pages;  // the pages of all the table's heaps together
  // Whether a row of any heap computes every part of this weight. That may be false in a UNION ALL,
  // where a branch can add parts of its own.
  bool is_common;
};

struct WeightFormula {
  std::span<const FormulaStep> steps;
  std::span<const InputPlan> inputs;  // a value's number is its position in `sources`
  List* sources;                      // for each input, the expression that it stands for
  Node* unknown;                      // the first part that may have any value, or null
};

// The parts of the weight that an index of the heap might hold.
List* terms_of(const HeapWeight& weight);

WeightFormula formula_of(const HeapWeight& weight, const IndexRange& range);

}  // namespace cascade::pg

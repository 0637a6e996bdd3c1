// The part of a B-tree that holds all of a query's rows, and what its keys say of the weight. These
// can ereport.
#pragma once

#include "pg/base/nodes.hpp"

namespace cascade::pg {

struct IndexCondition {
  int column;
  Oid comparison;  // an operator with the column on its left, or InvalidOid for IS NULL
  Node* value;
  bool is_equality;
};

struct IndexRange {
  IndexOptInfo* index;  // null for the heap itself
  int prefix;           // how many leading columns are fixed
  List* conditions;     // an IndexCondition for each of those, then any for the next
  List* terms;          // the parts of the weight that the columns after the prefix hold, in order
  double entries;
};

// Returns null if the index may lack some of the rows. `terms` are the parts of the weight, and
// `filter` has any further conditions that hold for all rows wanted.
IndexRange* range_of(PlannerInfo* root, IndexOptInfo* index, const List* terms, List* filter);

// Whether that column of the index holds the term, in the usual order of its type.
bool orders_by(IndexOptInfo* index, int column, Node* term);

}  // namespace cascade::pg

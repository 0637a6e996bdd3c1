// The keys of a B-tree's tuples: reading them safely, their order, and where they stand against the
// query's conditions. All of this can ereport.
#pragma once

#include "pg/access/probe_plan.hpp"

extern "C" {
#include <access/nbtree.h>
}

namespace cascade::pg {

[[noreturn]] void report_damage(Relation index, const char* what);

// The key of an entry or a separator. A separator may be truncated, and the columns that it lacks
// count as minus infinity in the index's order.
struct IndexKey {
  int columns;
  ItemPointer row;  // the heap address, or null if it was truncated away
  std::array<Datum, INDEX_MAX_KEYS> values;
  std::array<bool, INDEX_MAX_KEYS> nulls;

  NullableDatum operator[](int column) const { return {values[column], nulls[column]}; }
};

class IndexKeys {
 public:
  // `values` has the value to compare with, for each of plan.keys.
  IndexKeys(Relation index, const ProbePlan& plan, std::span<const NullableDatum> values);

  Relation index() const { return index_; }
  int columns() const { return IndexRelationGetNumberOfKeyAttributes(index_); }
  bool descends(int column) const { return (index_->rd_indoption[column] & INDOPTION_DESC) != 0; }
  bool has_nulls_first(int column) const {
    return (index_->rd_indoption[column] & INDOPTION_NULLS_FIRST) != 0;
  }

  // Reads the key of a tuple that IndexPage has checked. For a posting list, key.row is its first
  // row. A null tuple gives a key with no columns.
  void read_key(IndexTuple tuple, IndexKey& key) const;
  IndexKey key_of(IndexTuple tuple) const {
    IndexKey key;
    read_key(tuple, key);
    return key;
  }

  // These compare in the index's order, so they allow for DESC and NULLS FIRST.
  int compare(NullableDatum first, NullableDatum second, int column) const;
  int compare(const IndexKey& first, const IndexKey& second) const;

  bool has_conditions() const { return !conditions_.empty(); }
  bool are_unsatisfiable() const { return are_unsatisfiable_; }

  // Whether the key lies before, or after, all the entries that meet the conditions.
  bool is_before_all(const IndexKey& key) const { return is_outside(key, -1); }
  bool is_after_all(const IndexKey& key) const { return is_outside(key, 1); }

  // Whether the key's first columns have the values that the conditions fix.
  bool has_prefix(const IndexKey& key) const { return compare_prefix(key) == 0; }

 private:
  struct Layout {
    int16 length;
    bool by_value;
    char alignment;
    FmgrInfo* order;
  };

  struct Condition {
    NullableDatum value;
    int strategy;
    FmgrInfo order;  // compares the column's type with the value's
  };

  int compare_by(FmgrInfo* order, NullableDatum first, NullableDatum second, int column) const;
  int compare_prefix(const IndexKey& key) const;
  bool is_outside(const IndexKey& key, int side) const;

  Relation index_;
  Layout* layouts_;
  int prefix_;
  std::span<Condition> conditions_;
  bool are_unsatisfiable_ = false;
};

}  // namespace cascade::pg

// One heap of a scan, as the executor has set it up, and what the query asks of a row in its slot.
// All of this can ereport.
#pragma once

#include "pg/access/column.hpp"
#include "pg/base/weights.hpp"

extern "C" {
#include <executor/executor.h>
}

namespace cascade::pg {

// A leaf's plan is a sequential scan that never runs. Its target list has these, and then the
// columns that the node above has asked for.
enum LeafEntry {
  kGateEntry,    // the conditions that name no column
  kIndexEntry,   // the OID of the index to walk, or zero
  kPrefixEntry,  // how many of its columns the keys fix
  kSharesEntry,  // whether PostgreSQL's own plan would read an entry for each of the walk's
  kKeysEntry,    // those for the prefix in order, then any for the next column
  kLeafEntries
};

inline constexpr int kNoColumn = -1;

// A sweep takes numeric to be the only weight that is passed by reference.
inline bool is_scannable(WeightType type) {
  return type != WeightType::kNone && type != WeightType::kLiteral;
}

// The columns that say whether a row counts, and for how much.
struct Weighing {
  int filter;
  int weight;
  WeightType type;
};

struct Column {
  ColumnReader stored;
  ExprState* computed;
  bool is_constant;  // throughout a run
};

struct WalkPlan {
  Oid index;
  int prefix;
  bool shares_work;
  List* keys;
  List* arguments;  // an ExprState for each key, or null for IS NULL
};

inline std::size_t work_bytes() { return static_cast<std::size_t>(work_mem) * 1024; }

inline std::size_t most_entries_of_a_walk() {
  constexpr std::size_t kBytesOfAnEntry = 48;  // with the pool's tree, and its room to grow
  return std::min<std::size_t>(work_bytes(), MaxAllocSize) / kBytesOfAnEntry;
}

struct Leaf {
  ScanState* plan;
  std::size_t number;  // among the node's leaves, and the same in every process
  ExprState* gate;
  Column* columns;
  WalkPlan walk;
  ScanState* own_plan;           // by the filter's own index, or null
  ParallelTableScanDesc shared;  // for a parallel sweep

  // Only what is evaluated on every row is compiled with `jit_flags`.
  static Leaf* create(ScanState* plan, std::size_t number, int jit_flags);

  Relation table() const { return plan->ss_currentRelation; }
  TupleTableSlot* slot() const { return plan->ss_ScanTupleSlot; }
  Snapshot snapshot() const { return plan->ps.state->es_snapshot; }
  ExprContext* context() const { return plan->ps.ps_ExprContext; }
  bool has_conditions() const { return plan->ps.qual != nullptr; }
  Expr* entry(int which) const {
    return list_nth_node(TargetEntry, plan->ps.plan->targetlist, which)->expr;
  }

  // Frees what was evaluated for the row before.
  void begin_row() const { ResetExprContext(context()); }

  // Nothing else may be evaluated on a row that fails this: row security may be among the reasons.
  bool qualifies() const { return ExecQual(plan->ps.qual, context()); }

  bool passes(int filter) const {
    if (filter == kNoColumn) {
      return true;
    }
    const NullableDatum result = evaluate(filter);
    return !result.isnull && DatumGetBool(result.value);
  }

  NullableDatum evaluate(int column) const {
    NullableDatum result;
    result.value = ExecEvalExprSwitchContext(columns[column].computed, context(), &result.isnull);
    return result;
  }

  void evaluate_all(int first, int count, Datum* values, bool* nulls) const {
    for (int i = 0; i < count; ++i) {
      values[i] = ExecEvalExprSwitchContext(columns[first + i].computed, context(), &nulls[i]);
    }
  }
};

}  // namespace cascade::pg

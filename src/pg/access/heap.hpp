// The executor's state for one heap under one of our plan nodes. It evaluates the query's
// conditions and columns on the row in the heap's slot. All of this can ereport.
#pragma once

#include "core/draws/items.hpp"
#include "pg/access/column.hpp"
#include "pg/base/weights.hpp"

extern "C" {
#include <executor/executor.h>
}

namespace cascade::pg {

inline constexpr std::size_t kRowsPerPage = MaxHeapTuplesPerPage;

// A row's place is the number of its heap, and the block and offset of its visible version.
inline constexpr int kOffsetBits = 12;
inline constexpr int kBlockBits = 32;
inline constexpr int kMostHeaps = 1 << (64 - kBlockBits - kOffsetBits);
static_assert(kRowsPerPage < (1 << kOffsetBits) - 1);

inline Place place_of(std::uint64_t heap, BlockNumber block, OffsetNumber offset) {
  return (heap << kBlockBits | block) << kOffsetBits | offset;
}

inline Place place_of(std::uint64_t heap, ItemPointer row) {
  return place_of(heap, ItemPointerGetBlockNumber(row), ItemPointerGetOffsetNumber(row));
}

inline int heap_at(Place place) { return static_cast<int>(place >> (kBlockBits + kOffsetBits)); }
inline BlockNumber block_at(Place place) { return static_cast<BlockNumber>(place >> kOffsetBits); }
inline OffsetNumber offset_at(Place place) { return place % (1 << kOffsetBits); }

inline constexpr int kNoColumn = -1;

// Whether our scans can read weights of this type. A sweep assumes that numeric is the only one
// that is passed by reference.
inline bool is_scannable(WeightType type) {
  return type != WeightType::kNone && type != WeightType::kLiteral;
}

// The numbers of the columns that hold a row's FILTER and its weight, or kNoColumn.
struct Weighing {
  int filter;
  int weight;
  WeightType type;
};

struct Column {
  ColumnReader stored;
  ExprState* computed;
  bool is_constant;  // It has one value throughout a run.
};

inline std::size_t work_bytes() { return static_cast<std::size_t>(work_mem) * 1024; }

// A Heap's `plan` is a sequential scan that normally never runs. It is there so that the planner
// and the executor treat the heap's conditions, row security, parameters and pruning as they always
// do. The scan's target list starts with the conditions that name no column, and goes on with the
// columns that our node has asked for.
struct Heap {
  ScanState* plan;
  int number;  // its position among all the heaps of the plan, pruned or not
  ExprState* one_time_filter;
  Column* columns;
  ParallelTableScanDesc shared;  // hands out the pages in a parallel sweep

  // Only what is evaluated on every row is compiled with `jit_flags`.
  static Heap* create(ScanState* plan, int number, int jit_flags);

  Relation table() const { return plan->ss_currentRelation; }
  TupleTableSlot* slot() const { return plan->ss_ScanTupleSlot; }
  Snapshot snapshot() const { return plan->ps.state->es_snapshot; }
  ExprContext* context() const { return plan->ps.ps_ExprContext; }
  bool has_conditions() const { return plan->ps.qual != nullptr; }
  List* one_time_conditions() const;

  // Copies the row version at this address into the slot, and keeps no pin. Returns false if the
  // version is not visible.
  bool fetch(BlockNumber block, OffsetNumber offset) const;
  Place place() const { return place_of(number, &slot()->tts_tid); }

  // Frees the results that were computed for the previous row.
  void begin_row() const { ResetExprContext(context()); }

  // Whether the slot's row meets the conditions. Nothing else may be evaluated on a row that does
  // not, because row security may be what hides it.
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

// One heap of a scan, as the executor has set it up, and what the query asks of a row in its slot.
// All of this can ereport.
#pragma once

#include "pg/tables/column.hpp"

extern "C" {
#include <executor/executor.h>
}

namespace cascade::pg {

// The columns of a leaf's plan. The last is there only if the call has a FILTER.
enum LeafColumn { kValueColumn, kWeightColumn, kFilterColumn };

struct Leaf {
  ScanState* plan;
  ExprState* value;
  ExprState* weight;
  ExprState* filter;  // the call's FILTER, or null
  ColumnReader value_column;
  ColumnReader weight_column;
  Oid index;                     // for probes
  ParallelTableScanDesc shared;  // for a parallel sweep

  static Leaf* create(ScanState* plan, const List* indexes);

  Relation table() const { return plan->ss_currentRelation; }
  TupleTableSlot* slot() const { return plan->ss_ScanTupleSlot; }
  Snapshot snapshot() const { return plan->ps.state->es_snapshot; }
  bool has_conditions() const { return plan->ps.qual != nullptr || filter != nullptr; }

  // Frees what was evaluated for the row before.
  void begin_row() const { ResetExprContext(plan->ps.ps_ExprContext); }

  // Nothing else may be evaluated on a row that fails this: row security may be among the reasons.
  bool qualifies() const {
    return ExecQual(plan->ps.qual, plan->ps.ps_ExprContext) &&
           ExecQual(filter, plan->ps.ps_ExprContext);
  }

  NullableDatum evaluate(ExprState* expression) const {
    NullableDatum result;
    result.value = ExecEvalExprSwitchContext(expression, plan->ps.ps_ExprContext, &result.isnull);
    return result;
  }
};

}  // namespace cascade::pg

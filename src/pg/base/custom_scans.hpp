// Helpers that all of our plan nodes share. These can ereport.
#pragma once

#include <span>

#include "pg/base/nodes.hpp"

extern "C" {
#include <catalog/pg_type.h>
#include <nodes/makefuncs.h>
}

namespace cascade::pg {

// A State begins with its CustomScanState, which is called `scan`.
template <class State>
Node* new_custom_state(const CustomExecMethods& methods) {
  CustomScanState* scan = &(new (palloc0(sizeof(State))) State{})->scan;
  NodeSetTag(scan, T_CustomScanState);
  scan->methods = &methods;
  return as_node(scan);
}

// Makes a plan node that scans no table of its own, and whose scan slot has `columns`.
inline CustomScan* new_custom_scan(const CustomScanMethods& methods, const CustomPath* path,
                                   List* target_list, const List* columns, List* children) {
  CustomScan* node = makeNode(CustomScan);
  node->scan.plan.targetlist = target_list;
  for (const Expr* column : each<Expr>(columns)) {
    const auto number = static_cast<AttrNumber>(list_length(node->custom_scan_tlist) + 1);
    node->custom_scan_tlist =
        lappend(node->custom_scan_tlist, makeTargetEntry(copy_of(column), number, nullptr, false));
  }
  node->custom_plans = children;
  node->flags = path->flags;
  node->methods = &methods;
  return node;
}

// A node's options are a list of integers. They are wrapped in another list, because Citus reads
// the first item of any extension's custom_private as a pointer.
inline void set_options(CustomScan* node, List* options) {
  node->custom_private = list_make1(options);
}

inline const List* options_of(const CustomScanState* scan) {
  return static_cast<List*>(linitial(castNode(CustomScan, scan->ss.ps.plan)->custom_private));
}

// Returns the node's output row for the values in its scan slot, or null if they fail its
// conditions.
inline TupleTableSlot* filter_and_project(CustomScanState* scan) {
  PlanState* node = &scan->ss.ps;
  node->ps_ExprContext->ecxt_scantuple = ExecStoreVirtualTuple(scan->ss.ss_ScanTupleSlot);
  if (!ExecQual(node->qual, node->ps_ExprContext)) {
    InstrCountFiltered1(node, 1);
    return nullptr;
  }
  return node->ps_ProjInfo != nullptr ? ExecProject(node->ps_ProjInfo) : scan->ss.ss_ScanTupleSlot;
}

// The flags for a child that is read forwards, and afresh for each run.
inline int forward_only(int flags) {
  return flags & ~(EXEC_FLAG_REWIND | EXEC_FLAG_BACKWARD | EXEC_FLAG_MARK);
}

inline void begin_children(CustomScanState* scan, int flags) {
  for (Plan* child : each<Plan>(castNode(CustomScan, scan->ss.ps.plan)->custom_plans)) {
    scan->custom_ps =
        lappend(scan->custom_ps, ExecInitNode(child, scan->ss.ps.state, forward_only(flags)));
  }
}

inline void end_children(CustomScanState* scan) {
  for (PlanState* child : each<PlanState>(scan->custom_ps)) {
    ExecEndNode(child);
  }
}

// Returns the child's next row with all its columns extracted, or null after the last.
inline TupleTableSlot* next_row_of(PlanState* child) {
  MemoryContext previous = MemoryContextSwitchTo(child->state->es_query_cxt);
  TupleTableSlot* row = ExecProcNode(child);
  MemoryContextSwitchTo(previous);
  if (TupIsNull(row)) {
    return nullptr;
  }
  slot_getallattrs(row);
  return row;
}

inline void rescan_child(PlanState* child) {
  MemoryContext previous = MemoryContextSwitchTo(child->state->es_query_cxt);
  ExecReScan(child);
  MemoryContextSwitchTo(previous);
}

inline NullableDatum column_of(const TupleTableSlot* row, int column) {
  return {row->tts_values[column], row->tts_isnull[column]};
}

// Fills `to` with the columns of `from` that start at `first`.
inline void copy_columns(const TupleTableSlot* from, int first, TupleTableSlot* to) {
  std::copy_n(from->tts_values + first, to->tts_tupleDescriptor->natts, to->tts_values);
  std::copy_n(from->tts_isnull + first, to->tts_tupleDescriptor->natts, to->tts_isnull);
}

// Wraps plain data in a Const for custom_private, so that plans can copy it and send it to workers.
template <class T>
Node* packed(std::span<const T> items) {
  static_assert(std::is_trivially_copyable_v<T> && alignof(T) <= MAXIMUM_ALIGNOF);
  auto* bytes = static_cast<char*>(palloc0(MAXIMUM_ALIGNOF + items.size_bytes()));
  SET_VARSIZE(bytes, MAXIMUM_ALIGNOF + items.size_bytes());
  std::copy_n(reinterpret_cast<const char*>(items.data()), items.size_bytes(),
              bytes + MAXIMUM_ALIGNOF);
  return as_node(makeConst(BYTEAOID, -1, InvalidOid, -1, PointerGetDatum(bytes), false, false));
}

template <class T>
Node* packed_one(const T& item) {
  return packed(std::span(&item, 1));
}

template <class T>
std::span<const T> unpacked(const List* list, int position) {
  const auto* bytes = reinterpret_cast<const char*>(
      DatumGetPointer(list_nth_node(Const, list, position)->constvalue));
  return {reinterpret_cast<const T*>(bytes + MAXIMUM_ALIGNOF),
          (VARSIZE(bytes) - MAXIMUM_ALIGNOF) / sizeof(T)};
}

inline const List* private_of(const CustomScanState* scan) {
  return castNode(CustomScan, scan->ss.ps.plan)->custom_private;
}

// The executor passes changed parameters only to a node's left and right trees, so a custom scan
// has to tell its other children itself.
inline void pass_on_changed_parameters(CustomScanState* scan) {
  if (scan->ss.ps.chgParam != nullptr) {
    for (PlanState* child : each<PlanState>(scan->custom_ps)) {
      UpdateChangedParamSet(child, scan->ss.ps.chgParam);
    }
  }
}

inline MemoryContext new_memory_context(const char* lasting_name) {
  // NOLINTNEXTLINE(bugprone-implicit-widening-of-multiplication-result): PostgreSQL's macro
  return AllocSetContextCreateInternal(CurrentMemoryContext, lasting_name, ALLOCSET_DEFAULT_SIZES);
}

}  // namespace cascade::pg

// What our plan nodes all do alike. These can ereport.
#pragma once

#include "pg/base/nodes.hpp"

extern "C" {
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

// A node with no table of its own, whose scan slot has `own_columns`.
inline CustomScan* new_custom_scan(const CustomScanMethods& methods, const CustomPath* path,
                                   List* target_list, const List* own_columns, List* children) {
  CustomScan* node = makeNode(CustomScan);
  node->scan.plan.targetlist = target_list;
  for (const Expr* column : each<Expr>(own_columns)) {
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

// The node's output for the values in its scan slot, or null if they fail its conditions.
inline TupleTableSlot* filter_and_project(CustomScanState* scan) {
  PlanState* node = &scan->ss.ps;
  node->ps_ExprContext->ecxt_scantuple = ExecStoreVirtualTuple(scan->ss.ss_ScanTupleSlot);
  if (!ExecQual(node->qual, node->ps_ExprContext)) {
    InstrCountFiltered1(node, 1);
    return nullptr;
  }
  return node->ps_ProjInfo != nullptr ? ExecProject(node->ps_ProjInfo) : scan->ss.ss_ScanTupleSlot;
}

// The executor does this only for a node's left and right trees.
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

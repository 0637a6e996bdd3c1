// An extension that keeps rows outside the heap, as compressing ones do. It tells tables by name:
//
//   stashed*   has one more row, of integer columns that are all 1, from a custom node
//   doubled*   has each row twice, from PostgreSQL's own nodes
//   halved*    is an inheritance parent, of which just the first table is read
#include <string_view>

#include "pg/base/nodes.hpp"

extern "C" {
#include <nodes/extensible.h>
#include <optimizer/paths.h>
#include <optimizer/restrictinfo.h>
#include <utils/lsyscache.h>

PG_MODULE_MAGIC;
PGDLLEXPORT void _PG_init(void);  // NOLINT(bugprone-reserved-identifier): PostgreSQL names it
}

namespace {

using cascade::pg::append_path_of;
using cascade::pg::as_node;

struct Stash {
  CustomScanState scan;
  bool is_read;
};

TupleTableSlot* stashed_row(ScanState* scan) {
  TupleTableSlot* row = ExecClearTuple(scan->ss_ScanTupleSlot);
  if (std::exchange(reinterpret_cast<Stash*>(scan)->is_read, true)) {
    return row;
  }
  std::fill_n(row->tts_values, row->tts_tupleDescriptor->natts, Int32GetDatum(1));
  std::fill_n(row->tts_isnull, row->tts_tupleDescriptor->natts, false);
  return ExecStoreVirtualTuple(row);
}

const CustomExecMethods kExecMethods = [] {
  CustomExecMethods methods{};
  methods.CustomName = "Stash";
  methods.BeginCustomScan = [](CustomScanState*, EState*, int) {};
  methods.ExecCustomScan = [](CustomScanState* scan) {
    return ExecScan(&scan->ss, stashed_row, [](ScanState*, TupleTableSlot*) { return true; });
  };
  methods.EndCustomScan = [](CustomScanState*) {};
  methods.ReScanCustomScan = [](CustomScanState* scan) {
    reinterpret_cast<Stash*>(scan)->is_read = false;
  };
  return methods;
}();

Node* create_state(CustomScan* /*plan*/) {
  auto* scan = static_cast<CustomScanState*>(palloc0(sizeof(Stash)));
  NodeSetTag(scan, T_CustomScanState);
  scan->methods = &kExecMethods;
  return as_node(scan);
}

const CustomScanMethods kScanMethods = {"Stash", create_state};

const CustomPathMethods kPathMethods = [] {
  CustomPathMethods methods{};
  methods.CustomName = "Stash";
  methods.PlanCustomPath = [](PlannerInfo*, RelOptInfo* rel, CustomPath*, List* columns,
                              List* clauses, List*) {
    CustomScan* node = makeNode(CustomScan);
    node->scan.scanrelid = rel->relid;
    node->scan.plan.targetlist = columns;
    node->scan.plan.qual = extract_actual_clauses(clauses, false);
    node->methods = &kScanMethods;
    return &node->scan.plan;
  };
  return methods;
}();

Path* stash_path(RelOptInfo* rel) {
  CustomPath* stash = makeNode(CustomPath);
  stash->path.pathtype = T_CustomScan;
  stash->path.parent = rel;
  stash->path.pathtarget = rel->reltarget;
  stash->path.rows = 1;
  stash->methods = &kPathMethods;
  return &stash->path;
}

set_rel_pathlist_hook_type earlier_hook = nullptr;

void change_rows(PlannerInfo* root, RelOptInfo* rel, Index index, RangeTblEntry* entry) {
  if (earlier_hook != nullptr) {
    earlier_hook(root, rel, index, entry);
  }
  const std::string_view name = entry->rtekind == RTE_RELATION ? get_rel_name(entry->relid) : "";
  // Citus marks each table in this way.
  if (entry->rtekind == RTE_RELATION) {
    entry->values_lists = list_make1_int(static_cast<int>(index));
  }
  List* parts = NIL;
  if (name.starts_with("stashed") && !entry->inh) {
    parts = list_make2(stash_path(rel), create_seqscan_path(root, rel, nullptr, 0));
  } else if (name.starts_with("doubled") && !entry->inh) {
    parts = list_make2(create_seqscan_path(root, rel, nullptr, 0),
                       create_seqscan_path(root, rel, nullptr, 0));
  } else if (name.starts_with("halved") && entry->inh) {
    parts = list_make1(linitial(linitial_node(AppendPath, rel->pathlist)->subpaths));
  } else {
    return;
  }
  rel->pathlist = list_make1(append_path_of(root, rel, parts));
  rel->partial_pathlist = NIL;
}

}  // namespace

void _PG_init(void) { earlier_hook = std::exchange(set_rel_pathlist_hook, change_rows); }

#include "pg/access/heaps.hpp"

extern "C" {
#include <access/table.h>
#include <catalog/pg_class.h>
#include <optimizer/appendinfo.h>
#include <utils/rel.h>
}

namespace cascade::pg {
namespace {

bool add_scanned(Path* path, Relids* scanned);

bool add_all_scanned(const List* paths, Relids* scanned) {
  for (Path* path : each<Path>(paths)) {
    if (!add_scanned(path, scanned)) {
      return false;
    }
  }
  return true;
}

// False unless the path is known to pass on just the rows of its scans, and none scans a table
// again.
bool add_scanned(Path* path, Relids* scanned) {
  check_stack_depth();
  switch (nodeTag(path)) {
    case T_Path:
    case T_IndexPath:
    case T_BitmapHeapPath:
    case T_TidPath:
    case T_TidRangePath: {
      const auto table = static_cast<int>(path->parent->relid);
      if ((IsA(path, Path) && path->pathtype != T_SeqScan) || bms_is_member(table, *scanned)) {
        return false;
      }
      *scanned = bms_add_member(*scanned, table);
      return true;
    }
    case T_AppendPath:
      return add_all_scanned(castNode(AppendPath, path)->subpaths, scanned);
    case T_MergeAppendPath:
      return add_all_scanned(castNode(MergeAppendPath, path)->subpaths, scanned);
    case T_ProjectionPath:
      return add_scanned(castNode(ProjectionPath, path)->subpath, scanned);
    case T_GatherPath:
      return add_scanned(castNode(GatherPath, path)->subpath, scanned);
    case T_GatherMergePath:
      return add_scanned(castNode(GatherMergePath, path)->subpath, scanned);
    case T_SortPath:
    case T_IncrementalSortPath:
      return add_scanned(reinterpret_cast<SortPath*>(path)->subpath, scanned);
    default:
      return false;
  }
}

bool all_paths_scan_just(const RelOptInfo* rel, const List* heaps) {
  Relids wanted = nullptr;
  for (const RelOptInfo* heap : each<RelOptInfo>(heaps)) {
    wanted = bms_add_member(wanted, static_cast<int>(heap->relid));
  }
  for (Path* path : each<Path>(list_concat_copy(rel->pathlist, rel->partial_pathlist))) {
    Relids scanned = nullptr;
    if (!add_scanned(path, &scanned) || !bms_equal(scanned, wanted)) {
      return false;
    }
  }
  return rel->pathlist != NIL;
}

bool is_heap(const RangeTblEntry* entry) {
  if (entry->relkind != RELKIND_RELATION && entry->relkind != RELKIND_MATVIEW) {
    return false;
  }
  Relation table = table_open(entry->relid, NoLock);
  const bool found = table->rd_tableam == GetHeapamTableAmRoutine();
  table_close(table, NoLock);
  return found;
}

bool add_heaps(PlannerInfo* root, RelOptInfo* rel, List** heaps) {
  check_stack_depth();
  if (IS_DUMMY_REL(rel)) {
    return true;
  }
  const RangeTblEntry* entry = root->simple_rte_array[rel->relid];
  if (entry->rtekind != RTE_RELATION || !(entry->inh || is_heap(entry))) {
    return false;
  }
  List* own = entry->inh ? NIL : list_make1(rel);
  for (const AppendRelInfo* link : each<AppendRelInfo>(entry->inh ? root->append_rel_list : NIL)) {
    RelOptInfo* child = root->simple_rel_array[link->child_relid];
    if (link->parent_relid == rel->relid && child != nullptr && !add_heaps(root, child, &own)) {
      return false;
    }
  }
  *heaps = list_concat(*heaps, own);
  return all_paths_scan_just(rel, own);
}

}  // namespace

List* heaps_of(PlannerInfo* root, RelOptInfo* rel) {
  List* heaps = NIL;
  return rel->reloptkind == RELOPT_BASEREL && add_heaps(root, rel, &heaps) ? heaps : NIL;
}

Node* in_terms_of(PlannerInfo* root, const RelOptInfo* heap, const RelOptInfo* rel,
                  Node* expression) {
  if (heap == rel) {
    return expression;
  }
  AppendRelInfo* link = root->append_rel_array[heap->relid];
  expression = in_terms_of(root, root->simple_rel_array[link->parent_relid], rel, expression);
  return adjust_appendrel_attrs(root, expression, 1, &link);
}

}  // namespace cascade::pg

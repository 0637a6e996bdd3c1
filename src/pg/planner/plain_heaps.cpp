#include "pg/planner/plain_heaps.hpp"

#include "pg/planner/heaps.hpp"

extern "C" {
#include <access/table.h>
#include <catalog/pg_class.h>
#include <optimizer/optimizer.h>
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

// Adds the relations that the path scans to `scanned`. Returns false unless the path is known to
// return just the rows of those scans, and scans no relation twice.
bool add_scanned(Path* path, Relids* scanned) {
  check_stack_depth();
  switch (nodeTag(path)) {
    case T_Path:
    case T_IndexPath:
    case T_BitmapHeapPath:
    case T_TidPath:
    case T_TidRangePath:
    case T_SubqueryScanPath: {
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
  for (const PlannedHeap* heap : each<PlannedHeap>(heaps)) {
    wanted = bms_add_member(wanted, static_cast<int>(heap->member->relid));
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

// A branch of a UNION ALL that has a WHERE is planned as a level of its own. Returns that level's
// heap, or null unless the level only filters and projects one heap.
RelOptInfo* heap_of_branch(const RangeTblEntry* entry, const RelOptInfo* branch) {
  PlannerInfo* level = branch->subroot;
  const Query* query = level->parse;
  int table = 0;
  if (!IS_OTHER_REL(branch) || entry->security_barrier || branch->lateral_relids != nullptr ||
      branch->baserestrictinfo != NIL || query->setOperations != nullptr || query->hasSubLinks ||
      level->init_plans != NIL || level->rowMarks != NIL || level->placeholder_list != NIL ||
      !bms_get_singleton_member(level->all_baserels, &table) ||
      level->simple_rte_array[table]->inh || level->append_rel_list != NIL ||
      contain_volatile_functions(as_node(level->processed_tlist))) {
    return nullptr;
  }
  // An aggregate, a limit or the like would show in the level's finished paths.
  RelOptInfo* heap = level->simple_rel_array[table];
  const List* heaps = plain_heaps_of(level, heap);
  return heaps != NIL && query->sortClause == NIL &&
                 all_paths_scan_just(fetch_upper_rel(level, UPPERREL_FINAL, nullptr), heaps)
             ? heap
             : nullptr;
}

bool add_heaps(PlannerInfo* root, RelOptInfo* rel, List** heaps) {
  check_stack_depth();
  if (IS_DUMMY_REL(rel)) {
    return true;
  }
  const RangeTblEntry* entry = root->simple_rte_array[rel->relid];
  List* found = NIL;
  if (entry->inh) {
    for (const AppendRelInfo* link : each<AppendRelInfo>(root->append_rel_list)) {
      RelOptInfo* child = root->simple_rel_array[link->child_relid];
      if (link->parent_relid == rel->relid && child != nullptr && !add_heaps(root, child, &found)) {
        return false;
      }
    }
  } else {
    const bool is_branch = entry->rtekind == RTE_SUBQUERY;
    const PlannedHeap heap{is_branch ? rel->subroot : root,
                           is_branch ? heap_of_branch(entry, rel) : rel, rel};
    if (is_branch ? heap.rel == nullptr : entry->rtekind != RTE_RELATION || !is_heap(entry)) {
      return false;
    }
    found = list_make1(shallow_copy_of(&heap));
  }
  *heaps = list_concat(*heaps, found);
  return all_paths_scan_just(rel, found);
}

}  // namespace

List* plain_heaps_of(PlannerInfo* root, RelOptInfo* rel) {
  List* heaps = NIL;
  return rel->reloptkind == RELOPT_BASEREL && add_heaps(root, rel, &heaps) ? heaps : NIL;
}

}  // namespace cascade::pg

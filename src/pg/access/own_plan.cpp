#include "pg/access/own_plan.hpp"

#include "pg/access/planned_walk.hpp"

extern "C" {
#include <access/sysattr.h>
#include <nodes/makefuncs.h>
#include <optimizer/tlist.h>
}

namespace cascade::pg {
namespace {

// heaps_of() has allowed no other kinds of path.
Path* scan_under(Path* path) {
  switch (nodeTag(path)) {
    case T_ProjectionPath:
      return scan_under(castNode(ProjectionPath, path)->subpath);
    case T_GatherPath:
      return scan_under(castNode(GatherPath, path)->subpath);
    case T_GatherMergePath:
      return scan_under(castNode(GatherMergePath, path)->subpath);
    case T_SortPath:
    case T_IncrementalSortPath:
      return scan_under(reinterpret_cast<SortPath*>(path)->subpath);
    default:
      return path;
  }
}

List* row_conditions_among(const List* conditions) {
  List* kept = NIL;
  for (RestrictInfo* condition : each<RestrictInfo>(conditions)) {
    kept = condition->pseudoconstant ? kept : lappend(kept, condition);
  }
  return kept;
}

Path* plain_index_scan(const IndexPath* scan) {
  IndexPath* plain = shallow_copy_of(scan);
  plain->path.pathtype = T_IndexScan;
  plain->indexinfo = shallow_copy_of(scan->indexinfo);
  plain->indexinfo->indrestrictinfo = row_conditions_among(scan->indexinfo->indrestrictinfo);
  // A scan in order of distance returns copies of its rows.
  plain->indexorderbys = plain->indexorderbycols = NIL;
  if (plain->indexscandir == NoMovementScanDirection) {
    plain->indexscandir = ForwardScanDirection;
  }
  return &plain->path;
}

Path* copy_of_scan(Path* scan) {
  switch (nodeTag(scan)) {
    case T_IndexPath:
      return plain_index_scan(castNode(IndexPath, scan));
    case T_TidPath:
      return &shallow_copy_of(castNode(TidPath, scan))->path;
    case T_TidRangePath:
      return &shallow_copy_of(castNode(TidRangePath, scan))->path;
    default:
      break;
  }
  // A plain scan of such entries reads the same pages in the same order, and has no start-up cost.
  Path* bitmap = castNode(BitmapHeapPath, scan)->bitmapqual;
  if (IsA(bitmap, IndexPath) && enable_indexscan &&
      has_all_columns_fixed(castNode(IndexPath, bitmap)->indexinfo)) {
    return plain_index_scan(castNode(IndexPath, bitmap));
  }
  return &shallow_copy_of(castNode(BitmapHeapPath, scan))->path;
}

}  // namespace

const Path* selective_scan_of(const RelOptInfo* heap) {
  Path* scan = scan_under(heap->cheapest_total_path);
  if (scan->param_info != nullptr) {
    return nullptr;
  }
  if (IsA(scan, IndexPath)) {
    const IndexPath* by_index = castNode(IndexPath, scan);
    return by_index->indexclauses != NIL || by_index->indexinfo->indpred != NIL ? scan : nullptr;
  }
  return IsA(scan, BitmapHeapPath) || IsA(scan, TidPath) || IsA(scan, TidRangePath) ? scan
                                                                                    : nullptr;
}

bool is_best_read_by_index_only(const RelOptInfo* heap) {
  return scan_under(heap->cheapest_total_path)->pathtype == T_IndexOnlyScan;
}

RelOptInfo* without_gate(RelOptInfo* heap) {
  RelOptInfo* copy = shallow_copy_of(heap);
  copy->baserestrictinfo = row_conditions_among(heap->baserestrictinfo);
  return copy;
}

Path* own_plan_from(PlannerInfo* root, const Path* scan, RelOptInfo* heap) {
  Path* path = copy_of_scan(const_cast<Path*>(scan));
  path->parent = heap;
  path->parallel_aware = false;
  path->parallel_workers = 0;
  path->pathkeys = NIL;
  copy_costs(path, scan);
  if (scan->pathtype == T_IndexOnlyScan) {
    cost_index(castNode(IndexPath, path), root, 1, false);
  }
  // With no columns, a bitmap scan would not fetch the rows.
  path->pathtarget = create_empty_pathtarget();
  path->pathtarget->exprs = list_make1(makeVar(
      static_cast<int>(heap->relid), SelfItemPointerAttributeNumber, TIDOID, -1, InvalidOid, 0));
  return path;
}

}  // namespace cascade::pg

#include "pg/planner/placed_paths.hpp"

extern "C" {
#include <access/sysattr.h>
#include <catalog/pg_type.h>
#include <nodes/makefuncs.h>
#include <optimizer/optimizer.h>
#include <optimizer/tlist.h>
}

namespace cascade::pg {
namespace {

template <class Kind>
Kind* copy_as(const Path* path) {
  return shallow_copy_of(reinterpret_cast<const Kind*>(path));
}

class PathPlacer {
 public:
  PathPlacer(PlannerInfo* root, const PlannedHeaps& heaps)
      : root_(root),
        lead_(heaps.rel()),
        numbers_(static_cast<int*>(palloc0(root->simple_rel_array_size * sizeof(int)))) {
    int number = 0;
    for (const PlannedHeap* heap : each<PlannedHeap>(heaps.all())) {
      numbers_[heap->member->relid] = number++;
    }
  }

  std::optional<PlacedPath> place(Path* path, List* columns) {
    result_.path = copy(path, columns);
    return result_.path != nullptr ? std::optional(result_) : std::nullopt;
  }

 private:
  // Returns the two columns of a place: the heap's number and the ctid. A relation with children
  // has no such columns, so it gets two made-up Vars. Plan nodes find a column by its numbers, so
  // above the Append these stand for what each child has in the same position.
  List* place_in(const RelOptInfo* rel) const {
    const int table = static_cast<int>(rel->relid);
    if (branch_ == nullptr && root_->simple_rte_array[table]->inh) {
      const auto after_the_last = [&](int count, Oid type) {
        return makeVar(table, static_cast<AttrNumber>(rel->max_attr + count), type, -1, InvalidOid,
                       0);
      };
      return list_make2(after_the_last(1, INT4OID), after_the_last(2, TIDOID));
    }
    const int number = numbers_[branch_ != nullptr ? branch_->relid : rel->relid];
    return list_make2(
        makeConst(INT4OID, -1, InvalidOid, sizeof(int32), Int32GetDatum(number), false, true),
        makeVar(table, SelfItemPointerAttributeNumber, TIDOID, -1, InvalidOid, 0));
  }

  Path* copy(Path* path, List* columns) {
    check_stack_depth();
    if (IsA(path, ProjectionPath)) {
      return copy(castNode(ProjectionPath, path)->subpath, columns);
    }
    if (IsA(path, SubqueryScanPath)) {
      return copy_of_branch(castNode(SubqueryScanPath, path), columns);
    }
    Path* copied = copy_by_kind(path, columns);
    if (copied != nullptr) {
      const RelOptInfo* rel = IS_JOIN_REL(path->parent) ? lead_ : path->parent;
      copied->pathtarget = create_empty_pathtarget();
      copied->pathtarget->exprs = list_concat_copy(columns, place_in(rel));
      copied->pathtarget->width = path->pathtarget->width;
    }
    return copied;
  }

  Path* copy_by_kind(Path* path, List* columns) {
    switch (nodeTag(path)) {
      case T_Path:
        result_.scans_every_page = true;
        return as_scan(shallow_copy_of(path));
      case T_IndexPath:
        return as_scan(fetching_rows(copy_as<IndexPath>(path)));
      case T_BitmapHeapPath:
        return as_scan(&copy_as<BitmapHeapPath>(path)->path);
      case T_TidPath:
        return as_scan(&copy_as<TidPath>(path)->path);
      case T_TidRangePath:
        return as_scan(&copy_as<TidRangePath>(path)->path);
      case T_AppendPath:
        return copy_of_append<AppendPath>(path, columns);
      case T_MergeAppendPath:
        return copy_of_append<MergeAppendPath>(path, columns);
      case T_NestPath:
        return copy_of_join(copy_as<NestPath>(path));
      case T_MergePath:
        return copy_of_join(copy_as<MergePath>(path));
      case T_HashPath:
        return copy_of_join(copy_as<HashPath>(path));
      case T_MaterialPath:
        return copy_over<MaterialPath>(path, columns);
      case T_MemoizePath:
        return copy_over<MemoizePath>(path, columns);
      case T_SortPath:
        return copy_over<SortPath>(path, columns);
      // Gather and Gather Merge can project, so they compute the columns, which may not be safe to
      // compute in a worker.
      case T_GatherPath:
        return copy_over<GatherPath>(path, inputs_of(columns));
      case T_GatherMergePath:
        return copy_over<GatherMergePath>(
            path, castNode(GatherMergePath, path)->subpath->pathtarget->exprs);
      default:
        return nullptr;
    }
  }

  static List* inputs_of(List* columns) {
    return list_concat_unique(NIL, pull_var_clause(as_node(columns), PVC_INCLUDE_PLACEHOLDERS));
  }

  // Marks the ctid as needed. Unless a system column is needed, the planner may replace a scan's
  // target list with the table's own columns.
  static Path* as_scan(Path* scan) {
    RelOptInfo* rel = scan->parent = shallow_copy_of(scan->parent);
    const std::size_t size = (rel->max_attr - rel->min_attr + 1) * sizeof(Relids);
    rel->attr_needed = static_cast<Relids*>(memcpy(palloc(size), rel->attr_needed, size));
    rel->attr_needed[SelfItemPointerAttributeNumber - rel->min_attr] = bms_make_singleton(0);
    return scan;
  }

  Path* fetching_rows(IndexPath* scan) {
    if (scan->path.pathtype == T_IndexOnlyScan) {
      scan->path.pathtype = T_IndexScan;
      IndexPath* costed = shallow_copy_of(scan);
      cost_index(costed, branch_ != nullptr ? branch_->subroot : root_, 1, false);
      result_.cost_of_fetching += std::max(costed->path.total_cost - scan->path.total_cost, 0.0);
    }
    return &scan->path;
  }

  template <class Kind>
  Path* copy_over(const Path* path, List* columns) {
    Kind* copied = copy_as<Kind>(path);
    copied->subpath = copy(copied->subpath, columns);
    return copied->subpath != nullptr ? &copied->path : nullptr;
  }

  // Returns null for a partitionwise join, which is not supported.
  template <class Kind>
  Path* copy_of_append(const Path* path, List* columns) {
    if (IS_JOIN_REL(path->parent)) {
      return nullptr;
    }
    Kind* copied = copy_as<Kind>(path);
    const List* children = std::exchange(copied->subpaths, NIL);
    for (Path* child : each<Path>(children)) {
      Node* translated = in_terms_of_child(root_, child->parent, path->parent, as_node(columns));
      copied->subpaths = lappend(copied->subpaths, copy(child, castNode(List, translated)));
    }
    return !list_member_ptr(copied->subpaths, nullptr) ? &copied->path : nullptr;
  }

  Path* copy_of_branch(const SubqueryScanPath* scan, List* columns) {
    const RelOptInfo* branch = branch_ = scan->path.parent;
    Path* copied =
        copy(scan->subpath, castNode(List, in_terms_of_branch(branch, as_node(columns))));
    branch_ = nullptr;
    return copied != nullptr ? out_of_branch(root_, branch, copied) : nullptr;
  }

  template <class Kind>
  Path* copy_of_join(Kind* copied) {
    auto* join = reinterpret_cast<JoinPath*>(copied);
    Path*& side = bms_overlap(join->outerjoinpath->parent->relids, lead_->relids)
                      ? join->outerjoinpath
                      : join->innerjoinpath;
    side = copy(side, side->pathtarget->exprs);
    return side != nullptr ? &join->path : nullptr;
  }

  PlannerInfo* root_;
  const RelOptInfo* lead_;
  int* numbers_;  // each heap's number, by the range table index of its member
  const RelOptInfo* branch_ = nullptr;  // the branch whose paths are being copied, or null
  PlacedPath result_{};
};

}  // namespace

std::optional<PlacedPath> with_places(PlannerInfo* root, Path* path, const PlannedHeaps& heaps,
                                      List* columns) {
  return PathPlacer(root, heaps).place(path, columns);
}

}  // namespace cascade::pg

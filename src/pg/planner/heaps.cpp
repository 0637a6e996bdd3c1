#include "pg/planner/heaps.hpp"

#include "pg/access/heap.hpp"
#include "pg/base/expressions.hpp"
#include "pg/planner/plain_heaps.hpp"
#include "pg/planner/repeatable.hpp"

extern "C" {
#include <nodes/makefuncs.h>
#include <optimizer/appendinfo.h>
#include <optimizer/clauses.h>
#include <optimizer/optimizer.h>
#include <optimizer/restrictinfo.h>
#include <optimizer/tlist.h>
#include <utils/lsyscache.h>
}

namespace cascade::pg {
namespace {

// The share of cpu_tuple_cost that a sweep pays.
constexpr double kShareOfATuple = 0.3;

// An index scan may cost far less than its estimate. So a sweep is used only if the heaps that
// PostgreSQL would read by index have at most this share of the pages.
constexpr double kMostPagesByIndex = 0.1;

// Finds the scan at the bottom of a path. plain_heaps_of() has allowed only these kinds above it.
const Path* scan_under(Path* path) {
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

bool reads_every_row(Path* path) {
  const Path* scan = scan_under(path);
  if (IsA(scan, IndexPath)) {
    const auto* by_index = reinterpret_cast<const IndexPath*>(scan);
    return by_index->indexclauses == NIL && by_index->indexinfo->indpred == NIL;
  }
  return scan->pathtype == T_SeqScan;
}

// Copies the relation without its conditions that name no column, which would put a Result node
// above the scan.
RelOptInfo* without_one_time_conditions(const RelOptInfo* heap) {
  RelOptInfo* copy = shallow_copy_of(heap);
  copy->baserestrictinfo = NIL;
  for (RestrictInfo* condition : each<RestrictInfo>(heap->baserestrictinfo)) {
    if (!condition->pseudoconstant) {
      copy->baserestrictinfo = lappend(copy->baserestrictinfo, condition);
    }
  }
  return copy;
}

}  // namespace

std::optional<PlannedHeaps> PlannedHeaps::of(PlannerInfo* root, RelOptInfo* rel) {
  List* heaps = plain_heaps_of(root, rel);
  return heaps != NIL && list_length(heaps) <= kMostHeaps
             ? std::optional(PlannedHeaps(root, rel, heaps))
             : std::nullopt;
}

double PlannedHeaps::pages() const {
  return sum_over<PlannedHeap>(heaps_, [](const PlannedHeap* heap) { return heap->rel->pages; });
}

double PlannedHeaps::tuples() const {
  return sum_over<PlannedHeap>(heaps_, [](const PlannedHeap* heap) { return heap->rel->tuples; });
}

bool PlannedHeaps::has_branches() const {
  return any_of<PlannedHeap>(heaps_,
                             [](const PlannedHeap* heap) { return heap->is_in_a_branch(); });
}

// qual_security_level is above zero only if one of the level's tables has security conditions.
bool PlannedHeaps::has_row_security() const {
  return any_of<PlannedHeap>(
      heaps_, [](const PlannedHeap* heap) { return heap->root->qual_security_level > 0; });
}

Node* PlannedHeaps::in_terms_of(const PlannedHeap& heap, Node* expression) const {
  expression = in_terms_of_child(root_, heap.member, rel_, expression);
  return heap.is_in_a_branch() ? in_terms_of_branch(heap.member, expression) : expression;
}

bool PlannedHeaps::can_compute(List* columns, bool is_only_plan) const {
  const bool is_only_copy = is_only_plan && list_length(heaps_) == 1;
  // Subplans and placeholders belong to our level, so a branch could not evaluate them.
  const auto is_of_this_level = [](Node* node) {
    return IsA(node, SubPlan) || IsA(node, PlaceHolderVar);
  };
  if (has_branches() && any_node(as_node(columns), is_of_this_level)) {
    return false;
  }
  return !has_anonymous_record(as_node(columns)) &&
         !any_of<PlannedHeap>(heaps_, [&](const PlannedHeap* heap) {
           List* conditions = heap->rel->baserestrictinfo;
           Node* expressions = as_node(list_make3(extract_actual_clauses(conditions, false),
                                                  extract_actual_clauses(conditions, true),
                                                  in_terms_of(*heap, as_node(columns))));
           return !is_repeatable(heap->root, expressions, is_only_copy);
         });
}

Path* PlannedHeaps::scans(List* columns, bool reads_few_rows) const {
  List* scans = NIL;
  for (const PlannedHeap* heap : each<PlannedHeap>(heaps_)) {
    Path* scan =
        create_seqscan_path(heap->root, without_one_time_conditions(heap->rel), nullptr, 0);
    scan->pathtarget = create_empty_pathtarget();
    scan->pathtarget->exprs =
        lcons(make_ands_explicit(extract_actual_clauses(heap->rel->baserestrictinfo, true)),
              list_copy(castNode(List, in_terms_of(*heap, as_node(columns)))));
    // The planner uses this row count to choose between hashing a subquery and running it for each
    // row.
    scan->rows = reads_few_rows ? 1 : scan->rows;
    if (heap->member == rel_) {
      return scan;
    }
    scans =
        lappend(scans, heap->is_in_a_branch() ? out_of_branch(root_, heap->member, scan) : scan);
  }
  Path* all = append_path_of(root_, without_one_time_conditions(rel_), scans);
  all->pathtarget = create_empty_pathtarget();
  all->pathtarget->exprs = lcons(makeBoolConst(true, false), list_copy(columns));
  return all;
}

bool PlannedHeaps::are_best_swept() const {
  const double by_index = sum_over<PlannedHeap>(heaps_, [](const PlannedHeap* heap) {
    return reads_every_row(heap->rel->cheapest_total_path) ? 0 : heap->rel->pages;
  });
  return by_index <= kMostPagesByIndex * pages();
}

Cost PlannedHeaps::cost_of_pages() const { return pages() * seq_page_cost; }

Cost PlannedHeaps::cost_of_rows(Cost each_row) const {
  return rel_->rows * each_row + sum_over<PlannedHeap>(heaps_, [](const PlannedHeap* heap) {
           const QualCost& conditions = heap->rel->baserestrictcost;
           return conditions.startup +
                  heap->rel->tuples * (kShareOfATuple * cpu_tuple_cost + conditions.per_tuple);
         });
}

// The estimate is trusted only if the conditions compare a single column with constants, which is
// what the planner's statistics are good for.
bool PlannedHeaps::is_estimate_in_doubt() const {
  const Var* column = nullptr;
  const auto is_plain = [&](Node* node) {
    if (IsA(node, Var)) {
      column = column != nullptr ? column : castNode(Var, node);
      return column->varattno == castNode(Var, node)->varattno;
    }
    if (IsA(node, OpExpr)) {
      return OidIsValid(get_oprrest(castNode(OpExpr, node)->opno));
    }
    return IsA(node, List) || IsA(node, Const) || IsA(node, RelabelType) || IsA(node, NullTest) ||
           IsA(node, BoolExpr) || IsA(node, ScalarArrayOpExpr);
  };
  const RelOptInfo* first = static_cast<PlannedHeap*>(linitial(heaps_))->rel;
  return !all_nodes(as_node(extract_actual_clauses(first->baserestrictinfo, false)), is_plain);
}

RelOptInfo* PlannedHeaps::named_in_copy_of(const RelOptInfo* parent) const {
  RelOptInfo* copy = shallow_copy_of(parent);
  copy->baserestrictinfo = NIL;
  copy->relids = bms_union(parent->relids, rel_->relids);
  for (const PlannedHeap* heap : each<PlannedHeap>(heaps_)) {
    copy->relids = bms_add_members(copy->relids, heap->member->relids);
  }
  return copy;
}

Node* in_terms_of_child(PlannerInfo* root, const RelOptInfo* child, const RelOptInfo* rel,
                        Node* expression) {
  if (child->relid == rel->relid) {
    return expression;
  }
  AppendRelInfo* link = root->append_rel_array[child->relid];
  expression = in_terms_of_child(root, root->simple_rel_array[link->parent_relid], rel, expression);
  return adjust_appendrel_attrs(root, expression, 1, &link);
}

Node* in_terms_of_branch(const RelOptInfo* branch, Node* expression) {
  struct {
    const RelOptInfo* branch;

    Node* operator()(Node* node) {
      if (node == nullptr || !IsA(node, Var)) {
        return node != nullptr ? with_children(node, *this) : nullptr;
      }
      const Var* column = castNode(Var, node);
      Assert(static_cast<Index>(column->varno) == branch->relid && column->varattno > 0);
      const List* outputs = branch->subroot->processed_tlist;
      return as_node(copy_of(list_nth_node(TargetEntry, outputs, column->varattno - 1)->expr));
    }
  } translate{branch};
  return translate(expression);
}

// The subquery scan passes every column on in order, and so is left out of the finished plan. A
// level's top plan is labelled by the level's target list, so the copy has one that fits.
Path* out_of_branch(PlannerInfo* root, const RelOptInfo* branch, Path* path) {
  RelOptInfo* copy = shallow_copy_of(branch);
  copy->subroot = shallow_copy_of(branch->subroot);
  copy->subroot->processed_tlist = make_tlist_from_pathtarget(path->pathtarget);
  copy->reltarget = create_empty_pathtarget();
  for (TargetEntry* column : each<TargetEntry>(copy->subroot->processed_tlist)) {
    copy->reltarget->exprs = lappend(
        copy->reltarget->exprs, makeVarFromTargetEntry(static_cast<int>(branch->relid), column));
  }
  return subquery_scan_of(root, copy, path);
}

PathTarget* target_of(PlannerInfo* root, List* expressions) {
  PathTarget* target = create_empty_pathtarget();
  target->exprs = expressions;
  return set_pathtarget_cost_width(root, target);
}

}  // namespace cascade::pg

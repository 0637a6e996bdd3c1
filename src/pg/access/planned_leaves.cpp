#include "pg/access/planned_leaves.hpp"

#include <cfloat>

#include "pg/access/heaps.hpp"
#include "pg/access/own_plan.hpp"
#include "pg/base/expressions.hpp"

extern "C" {
#include <access/xact.h>
#include <nodes/makefuncs.h>
#include <optimizer/clauses.h>
#include <optimizer/optimizer.h>
#include <optimizer/restrictinfo.h>
#include <optimizer/tlist.h>
#include <utils/lsyscache.h>
}

namespace cascade::pg {
namespace {

// The share of cpu_tuple_cost that a sweep does not pay.
constexpr double kSweepSaving = 0.7;

// An index's pages are read too.
constexpr double kEntriesOnAPage = 300;

Const* plain_constant(Oid type, Datum value) {
  return makeConst(type, -1, InvalidOid, sizeof(int32), value, false, true);
}

}  // namespace

PathTarget* target_of(PlannerInfo* root, List* expressions) {
  PathTarget* target = create_empty_pathtarget();
  target->exprs = expressions;
  return set_pathtarget_cost_width(root, target);
}

Cost least_cost_of(const RelOptInfo* rel) {
  Cost least = DBL_MAX;
  for (const Path* path : each<Path>(rel->pathlist)) {
    least = std::min(least, path->total_cost);
  }
  return least;
}

std::optional<PlannedLeaves> PlannedLeaves::of(PlannerInfo* root, RelOptInfo* rel, List* columns) {
  PlannedLeaves leaves(root, rel, columns);
  for (RelOptInfo* heap : each<RelOptInfo>(heaps_of(root, rel))) {
    if (!leaves.add(heap)) {
      return std::nullopt;
    }
  }
  return leaves.leaves_ != NIL ? std::optional(leaves) : std::nullopt;
}

bool PlannedLeaves::add(RelOptInfo* heap) {
  Node* conditions = as_node(list_concat(extract_actual_clauses(heap->baserestrictinfo, false),
                                         extract_actual_clauses(heap->baserestrictinfo, true)));
  Node* columns = in_terms_of(root_, heap, rel_, as_node(columns_));
  if (!is_repeatable(heap, conditions) || !is_repeatable(heap, columns)) {
    return false;
  }
  Planned leaf{heap, without_gate(heap), reinterpret_cast<List*>(columns), nullptr, nullptr};
  if (const Path* scan = selective_scan_of(heap)) {
    // The second plan would run the subplan again.
    if (contain_subplans(conditions)) {
      lacks_an_own_plan_ = true;
    } else {
      leaf.own_plan = own_plan_from(root_, scan, leaf.gateless);
      own_plans_ = lappend(own_plans_, leaf.own_plan);
    }
  }
  faces_an_index_only_scan_ = faces_an_index_only_scan_ || is_best_read_by_index_only(heap);
  leaves_ = lappend(leaves_, shallow_copy_of(&leaf));
  pages_ += heap->pages;
  tuples_ += heap->tuples;
  return true;
}

void PlannedLeaves::forget_own_plans() {
  own_plans_ = NIL;
  for (Planned* leaf : each<Planned>(leaves_)) {
    leaf->own_plan = nullptr;
  }
}

bool PlannedLeaves::find_walks(const Weighing& weighing) {
  has_equal_weights_ = !contain_var_clause(static_cast<Node*>(list_nth(columns_, weighing.weight)));
  bool has_any = has_equal_weights_;
  for (Planned* leaf : each<Planned>(leaves_)) {
    List* conditions = extract_actual_clauses(leaf->heap->baserestrictinfo, false);
    if (weighing.filter != kNoColumn) {
      auto* filter = static_cast<Expr*>(list_nth(leaf->columns, weighing.filter));
      conditions = list_concat(conditions, make_ands_implicit(filter));
    }
    auto* weight = static_cast<Node*>(list_nth(leaf->columns, weighing.weight));
    leaf->walk = best_walk(root_, leaf->heap, weight, conditions);
    if (leaf->walk == nullptr && leaf->heap->pages > 0 && !has_equal_weights_) {
      return false;
    }
    has_any = has_any || leaf->walk != nullptr;
  }
  return has_any;
}

bool PlannedLeaves::are_all_walked() const {
  for (const Planned* leaf : each<Planned>(leaves_)) {
    if (leaf->walk == nullptr) {
      return false;
    }
  }
  return !has_equal_weights_;
}

// As LeafEntry has it.
PathTarget* PlannedLeaves::target_for(List* gate, const PlannedWalk* walk, bool is_by_index,
                                      List* columns) const {
  const bool walks = walk != nullptr;
  List* entries = list_make5(
      make_ands_explicit(gate),
      plain_constant(OIDOID, ObjectIdGetDatum(walks ? walk->index->indexoid : InvalidOid)),
      plain_constant(INT4OID, Int32GetDatum(walks ? walk->prefix : 0)),
      makeBoolConst(walks && is_by_index && walk->is_whole(), false),
      make_ands_explicit(walks ? walk->keys : NIL));
  return target_of(root_, list_concat(entries, columns));
}

// The sequential scans never run. They are there so that the planner and executor treat each
// leaf's conditions, row security, parameters and pruning as they always do.
List* PlannedLeaves::paths(ScanMethod method) const {
  List* scans = NIL;
  Path* all = nullptr;  // the only scan, unless the relation has children
  for (const Planned* leaf : each<Planned>(leaves_)) {
    Path* scan = create_seqscan_path(root_, leaf->gateless, nullptr, 0);
    scan->pathtarget = target_for(
        extract_actual_clauses(leaf->heap->baserestrictinfo, true),
        method != ScanMethod::kSweep ? leaf->walk : nullptr,
        leaf->own_plan != nullptr || is_best_read_by_index_only(leaf->heap), leaf->columns);
    scans = lappend(scans, scan);
    all = scan;
  }
  if (all == nullptr || all->parent->relid != rel_->relid) {
    all = append_path_of(root_, rel_, scans);
    all->pathtarget = target_for(NIL, nullptr, false, columns_);
  }
  return lcons(all, list_copy(own_plans_));
}

RelOptInfo* PlannedLeaves::named_in_copy_of(const RelOptInfo* parent) const {
  RelOptInfo* copy = shallow_copy_of(parent);
  copy->relids = bms_copy(parent->relids);
  for (const Planned* leaf : each<Planned>(leaves_)) {
    copy->relids = bms_add_members(copy->relids, leaf->heap->relids);
  }
  return copy;
}

void PlannedLeaves::cost_reading(Path* path, Cost each_row) const {
  path->total_cost = rel_->rows * each_row;
  for (const Planned* leaf : each<Planned>(leaves_)) {
    const bool is_swept = leaf->own_plan == nullptr;
    const Path* scan =
        is_swept ? create_seqscan_path(root_, leaf->heap, nullptr, 0) : leaf->own_plan;
    path->total_cost +=
        scan->total_cost - (is_swept ? kSweepSaving * cpu_tuple_cost * leaf->heap->tuples : 0);
    count_disabled(path, scan);
  }
  path->startup_cost = path->total_cost;
}

// The planner's statistics are good for comparing one column with constants.
bool PlannedLeaves::is_estimate_in_doubt() const {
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
  return !all_nodes(as_node(extract_actual_clauses(rel_->baserestrictinfo, false)), is_plain);
}

Cost PlannedLeaves::cost_of_probes(double draws, double rows, Cost rival) const {
  const Cost each_try = random_page_cost + cpu_tuple_cost + rel_->baserestrictcost.per_tuple;
  const Cost start = rel_->baserestrictcost.startup + list_length(leaves_) * each_try;
  // A try finds a row in so many slots, and takes one of the mean weight half of the time.
  const auto by_tries = [&](double among) {
    const double slots_for_a_row = std::max(pages_ * MaxHeapTuplesPerPage / among, 1.0);
    return start + (has_equal_weights_ ? 1 : 2) * draws * slots_for_a_row * each_try;
  };
  double entries = 0;
  for (const Planned* leaf : each<Planned>(leaves_)) {
    entries += leaf->walk != nullptr ? leaf->walk->entries : leaf->heap->pages > 0 ? DBL_MAX : 0;
  }
  Cost cost = by_tries(rows);
  if (entries <= static_cast<double>(most_entries_of_a_walk())) {
    const Cost walking = entries * (cpu_index_tuple_cost + random_page_cost / kEntriesOnAPage);
    cost = std::min(cost, start + walking + draws * std::max(entries / rows, 1.0) * each_try);
  }
  // Then giving up is dear, so probes have to be sure of winning.
  if (faces_an_index_only_scan_) {
    constexpr double kSafetyFactor = 4;
    return IsolationIsSerializable() ? disable_cost : kSafetyFactor * cost;
  }
  // Otherwise it costs little, so in doubt it is enough that they could win.
  constexpr double kClearlyLess = 0.9;
  if (by_tries(clamp_row_est(tuples_)) < rival && is_estimate_in_doubt()) {
    return std::min(cost, kClearlyLess * rival);
  }
  return cost;
}

}  // namespace cascade::pg

#include "pg/planner/batch_paths.hpp"

#include "pg/base/custom_scans.hpp"
#include "pg/planner/facts.hpp"
#include "pg/planner/placed_paths.hpp"

extern "C" {
#include <catalog/pg_operator.h>
#include <optimizer/clauses.h>
#include <optimizer/optimizer.h>
#include <utils/typcache.h>
}

namespace cascade::pg {
namespace {

Plan* create_batch(PlannerInfo* /*root*/, RelOptInfo* /*rel*/, CustomPath* path, List* columns,
                   List* /*clauses*/, List* children) {
  CustomScan* node =
      new_custom_scan(kBatchMethods, path, columns, path->path.pathtarget->exprs, children);
  node->custom_private = path->custom_private;
  return &node->scan.plan;
}

const CustomPathMethods kBatchPathMethods = [] {
  CustomPathMethods methods{};
  methods.CustomName = kBatchName;
  methods.PlanCustomPath = create_batch;
  return methods;
}();

// Wraps each column in a placeholder, because the node's output is passed on by position. The
// planner then never takes one column for another, nor computes one again above the node.
PathTarget* labels_for(PlannerInfo* root, const List* columns) {
  List* labels = NIL;
  for (Expr* column : each<Expr>(columns)) {
    PlaceHolderVar* label = makeNode(PlaceHolderVar);
    label->phexpr = column;
    label->phid = ++root->glob->lastPHId;
    labels = lappend(labels, label);
  }
  return target_of(root, labels);
}

// The place is the last sort key, so that rows of zero weight, which have no rank, also have a
// fixed order.
Node* sort_keys_of(const DrawRequest& request, std::span<const SortKey> further, int columns) {
  PlainList<SortKey> keys;
  const Oid rank_type = exprType(as_node(request.rank));
  keys.add({1, lookup_type_cache(rank_type, TYPECACHE_LT_OPR)->lt_opr, InvalidOid, false});
  for (const SortKey& key : further) {
    keys.add(key);
  }
  keys.add({static_cast<AttrNumber>(columns), Int8LessOperator, InvalidOid, false});
  return packed(keys.view());
}

Path* new_batch(const BatchPlanner& planner, BatchOptions options, Path* child, Cost cost) {
  const DrawRequest& request = planner.request;
  options.is_sorted = request.rank != nullptr;
  options.sampler = request.sampler;
  List* columns = list_make1(makeNullConst(options.is_sorted ? INT8OID : BYTEAOID, -1, InvalidOid));
  CustomPath* batch = makeNode(CustomPath);
  batch->custom_private = list_make1(packed_one(options));
  if (options.is_sorted) {
    List* carried = options.leads ? NIL : list_copy_tail(request.columns, 1);
    columns = lcons(request.rank, list_concat(carried, columns));
    batch->custom_private = lappend(
        batch->custom_private,
        sort_keys_of(request, options.leads ? std::span<const SortKey>() : request.further_keys,
                     list_length(columns)));
  }
  batch->path.pathtype = T_CustomScan;
  batch->path.parent = planner.heaps.named_in_copy_of(planner.parent);
  batch->path.pathtarget = labels_for(planner.root, columns);
  batch->path.rows = options.is_sorted ? std::min(request.draws, planner.input->rows) : 1;
  batch->path.startup_cost = batch->path.total_cost = cost;
  batch->custom_paths = list_make1(child);
  batch->methods = &kBatchPathMethods;
  return &batch->path;
}

Path* gathered(PlannerInfo* root, Path* batch, int workers) {
  batch->parallel_aware = batch->parallel_safe = true;
  batch->parallel_workers = workers;
  double rows = batch->rows * (workers + 1);
  return &create_gather_path(root, batch->parent, batch, batch->pathtarget, nullptr, &rows)->path;
}

// The cheapest path that processes can share, or null.
Path* shared_path_of(const BatchPlanner& planner, const RelOptInfo* rel) {
  return planner.input->consider_parallel && rel->partial_pathlist != NIL &&
                 is_parallel_safe(planner.root, as_node(planner.request.columns))
             ? static_cast<Path*>(linitial(rel->partial_pathlist))
             : nullptr;
}

BatchPath sweep_of(const BatchPlanner& planner, BatchOptions options, List* columns) {
  const PlannedHeaps& heaps = planner.heaps;
  options.sweeps = true;
  // Conditions are never deferred under row security, because a hidden row's weight must not affect
  // the sweep.
  options.defers_conditions = planner.has_safe_weight() && !heaps.has_row_security();
  QualCost weighing;
  cost_qual_eval(&weighing, list_make2(planner.request.weight(), planner.request.filter()),
                 planner.root);
  const Cost of_rows = heaps.cost_of_rows(weighing.per_tuple);
  Path* batch =
      new_batch(planner, options, heaps.scans(columns, false), heaps.cost_of_pages() + of_rows);
  if (const Path* shared = shared_path_of(planner, heaps.rel())) {
    const double processes = shared->parallel_workers + (parallel_leader_participation ? 1 : 0);
    if (const Cost saved = of_rows - of_rows / processes; saved >= parallel_setup_cost) {
      batch->startup_cost = batch->total_cost -= saved;
      batch = gathered(planner.root, batch, shared->parallel_workers);
    }
  }
  return {batch, true, 0};
}

// A path with a volatile first key sorts by the very ranks that the batch replaces, so it is no use
// as the batch's input.
bool is_in_random_order(const Path* path) {
  return path->pathkeys != NIL &&
         linitial_node(PathKey, path->pathkeys)->pk_eclass->ec_has_volatile;
}

}  // namespace

List* DrawRequest::guarded_columns() const {
  if (filter() == nullptr) {
    return columns;
  }
  List* guarded = NIL;
  for (Expr* column : each<Expr>(columns)) {
    CaseWhen* branch = makeNode(CaseWhen);
    branch->expr = reinterpret_cast<Expr*>(filter());
    branch->result = column;
    branch->location = -1;
    CaseExpr* choice = makeNode(CaseExpr);
    choice->casetype = exprType(as_node(column));
    choice->casecollid = exprCollation(as_node(column));
    choice->args = list_make1(branch);
    choice->defresult = &makeNullConst(choice->casetype, -1, choice->casecollid)->xpr;
    choice->location = -1;
    guarded = lappend(guarded, list_length(guarded) == weighing.filter ? column : &choice->xpr);
  }
  return guarded;
}

bool BatchPlanner::has_safe_weight() const {
  return !any_of<PlannedHeap>(heaps.all(), [this](const PlannedHeap* heap) {
    Node* bare = without_relabeling(heaps.in_terms_of(*heap, request.weight()));
    return !(IsA(bare, Var) && castNode(Var, bare)->varattno > 0) && !IsA(bare, Const) &&
           !(IsA(bare, Param) && castNode(Param, bare)->paramkind == PARAM_EXTERN);
  });
}

BatchPath BatchPlanner::sweep() const {
  BatchOptions options{};
  options.weighing = request.weighing;
  return sweep_of(*this, options, request.columns);
}

BatchPath BatchPlanner::lead() const {
  BatchOptions options{};
  options.leads = true;
  options.weighing = {kNoColumn, kWeightColumn, request.weighing.type};
  return sweep_of(*this, options, list_make1(request.weight()));
}

std::optional<BatchPath> BatchPlanner::over_own_plan() const {
  Path* serial = nullptr;
  for (Path* path : each<Path>(input->pathlist)) {
    if (path->param_info == nullptr && !is_in_random_order(path) &&
        (serial == nullptr || compare_path_costs(path, serial, TOTAL_COST) < 0)) {
      serial = path;
    }
  }
  Path* shared = shared_path_of(*this, input);
  const bool is_shared =
      shared != nullptr && !is_in_random_order(shared) &&
      (serial == nullptr || shared->total_cost + parallel_setup_cost <= serial->total_cost);
  Path* path = is_shared ? shared : serial;
  const std::optional<PlacedPath> placed =
      path != nullptr ? with_places(root, path, heaps, request.guarded_columns()) : std::nullopt;
  if (!placed) {
    return std::nullopt;
  }
  BatchOptions options{};
  options.weighing = request.weighing;
  Path* batch =
      new_batch(*this, options, placed->path, path->total_cost + placed->cost_of_fetching);
  return BatchPath{is_shared ? gathered(root, batch, shared->parallel_workers) : batch,
                   placed->scans_every_page, placed->cost_of_fetching};
}

// The change is made in the plan, because a GatherMergePath would need the keys as equivalence
// classes, which a volatile key and a place cannot be in.
Plan* with_merging(Plan* plan) {
  if (!IsA(plan, Gather)) {
    return plan;
  }
  const List* options = castNode(CustomScan, outerPlan(plan))->custom_private;
  if (!unpacked<BatchOptions>(options, 0)[0].is_sorted) {
    return plan;
  }
  const std::span<const SortKey> keys = unpacked<SortKey>(options, 1);
  GatherMerge* merge = makeNode(GatherMerge);
  merge->plan = *plan;
  NodeSetTag(merge, T_GatherMerge);
  merge->num_workers = castNode(Gather, plan)->num_workers;
  merge->rescan_param = castNode(Gather, plan)->rescan_param;
  merge->numCols = static_cast<int>(keys.size());
  merge->sortColIdx = field_of_each(keys, &SortKey::column);
  merge->sortOperators = field_of_each(keys, &SortKey::less_than);
  merge->collations = field_of_each(keys, &SortKey::collation);
  merge->nullsFirst = field_of_each(keys, &SortKey::nulls_first);
  return &merge->plan;
}

}  // namespace cascade::pg

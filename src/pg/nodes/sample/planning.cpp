#include "pg/nodes/sample/planning.hpp"

#include "pg/base/expressions.hpp"
#include "pg/nodes/sample/eligibility.hpp"
#include "pg/nodes/sample/node.hpp"
#include "pg/nodes/settings.hpp"

extern "C" {
#include <nodes/makefuncs.h>
#include <optimizer/cost.h>
#include <optimizer/optimizer.h>
#include <optimizer/planner.h>
#include <optimizer/tlist.h>
}

namespace cascade::pg {
namespace {

// A few hundred rows. Below it, planning a scan takes longer than the scan saves.
constexpr Cost kCheapestInputWorthAScan = 5;

// The share of cpu_tuple_cost that a sweep does not pay.
constexpr double kSweepSaving = 0.7;

// For a k that is not yet known. If it is far more, probing gives up.
constexpr double kGuessAtK = 20;

// The path's custom_private has the call, HAVING, and the indexes.
Plan* create_scan(PlannerInfo* /*root*/, RelOptInfo* /*rel*/, CustomPath* path, List* columns,
                  List* /*clauses*/, List* children) {
  auto* aggregate = static_cast<Aggref*>(linitial(path->custom_private));
  CustomScan* node = makeNode(CustomScan);
  node->scan.plan.targetlist = columns;
  node->scan.plan.qual = static_cast<List*>(lsecond(path->custom_private));
  node->custom_scan_tlist =
      list_make1(makeTargetEntry(&copy_of(aggregate)->xpr, 1, nullptr, false));
  node->custom_exprs = copy_of(ScanCall::of(aggregate)->parameters());
  node->custom_private = static_cast<List*>(lthird(path->custom_private));
  node->custom_plans = children;
  node->flags = path->flags;
  node->methods = &kSampleScanMethods;
  return &node->scan.plan;
}

const CustomPathMethods kScanPathMethods = [] {
  CustomPathMethods methods{};
  methods.CustomName = kSampleScanName;
  methods.PlanCustomPath = create_scan;
  return methods;
}();

struct ScanPlanner {
  PlannerInfo* root;
  RelOptInfo* input;
  RelOptInfo* output;
  const GroupPathExtraData* extra;
  ScanRequest request;
  Path* leaves = nullptr;
  double pages = 0;
  double tuples = 0;

  // Sequential scans that never run. They are there so that the planner and executor treat each
  // leaf's conditions, row security, parameters and pruning as they always do.
  void plan_leaves() {
    List* scans = NIL;
    for (const PlannedLeaf* leaf : each<PlannedLeaf>(request.leaves)) {
      leaves = create_seqscan_path(root, leaf->rel, nullptr, 0);
      leaves->pathtarget = target_of(leaf->columns);
      scans = lappend(scans, leaves);
      pages += leaf->rel->pages;
      tuples += leaf->rel->tuples;
    }
    if (leaves->parent != input) {
      leaves = append_path_of(root, input, scans);
      leaves->pathtarget = target_of(request.columns);
    }
  }

  PathTarget* target_of(List* expressions) const {
    PathTarget* target = create_empty_pathtarget();
    target->exprs = expressions;
    return set_pathtarget_cost_width(root, target);
  }

  Cost cost_of_each_row() const {
    QualCost cost;
    cost_qual_eval(&cost, list_copy_tail(request.columns, kWeightColumn), root);
    return cost.per_tuple;
  }

  CustomPath* new_path(const Aggref* aggregate, PathTarget* target, Node* having,
                       List* indexes) const {
    CustomPath* scan = makeNode(CustomPath);
    scan->path.pathtype = T_CustomScan;
    // EXPLAIN learns the tables' names from the parent.
    scan->path.parent = makeNode(RelOptInfo);
    *scan->path.parent = *output;
    for (const PlannedLeaf* leaf : each<PlannedLeaf>(request.leaves)) {
      scan->path.parent->relids = bms_union(scan->path.parent->relids, leaf->rel->relids);
    }
    scan->path.pathtarget = target;
    copy_costs(&scan->path, leaves);
    scan->path.rows = 1;
    scan->custom_paths = list_make1(leaves);
    scan->custom_private = list_make3(const_cast<Aggref*>(aggregate), having, indexes);
    scan->methods = &kScanPathMethods;
    return scan;
  }

  static Path* costing(CustomPath* scan, Cost cost) {
    scan->path.startup_cost = scan->path.total_cost = cost;
    return &scan->path;
  }

  Cost sweep_cost() const {
    return leaves->total_cost - kSweepSaving * cpu_tuple_cost * tuples +
           input->rows * cost_of_each_row();
  }

  Path* sweep() const {
    return costing(new_path(request.call.aggregate, output->reltarget, extra->havingQual, NIL),
                   sweep_cost());
  }

  // Each process sweeps some pages to a partial state, and the aggregate itself combines those.
  Path* parallel_sweep() const {
    if (!output->consider_parallel || input->partial_pathlist == NIL ||
        (extra->flags & GROUPING_CAN_PARTIAL_AGG) == 0) {
      return nullptr;
    }
    Aggref* partial = copy_of(request.call.aggregate);
    mark_partial_aggref(partial, AGGSPLIT_INITIAL_SERIAL);
    PathTarget* target = target_of(list_make1(partial));
    CustomPath* scan = new_path(partial, target, nullptr, NIL);
    scan->path.parallel_aware = scan->path.parallel_safe = true;
    scan->path.parallel_workers =
        static_cast<Path*>(linitial(input->partial_pathlist))->parallel_workers;
    double processes = scan->path.parallel_workers + (parallel_leader_participation ? 1 : 0);
    const Cost reading = std::min(sweep_cost(), pages * seq_page_cost);
    costing(scan, reading + (sweep_cost() - reading) / processes);
    GatherPath* gather = create_gather_path(root, output, &scan->path, target, nullptr, &processes);
    return &create_agg_path(root, output, &gather->path, output->reltarget, AGG_PLAIN,
                            AGGSPLIT_FINAL_DESERIAL, NIL, castNode(List, extra->havingQual),
                            &extra->agg_final_costs, 1)
                ->path;
  }

  double expected_k() const {
    if (!request.call.sampler->takes_k()) {
      return static_cast<double>(request.call.sampler->k);
    }
    // Anything but a constant could fail, and the query may never reach it.
    Node* k = static_cast<Node*>(linitial(request.call.parameters()));
    return IsA(k, Const) && !castNode(Const, k)->constisnull
               ? std::max(static_cast<double>(DatumGetInt64(castNode(Const, k)->constvalue)), 1.0)
               : kGuessAtK;
  }

  Path* probes() const {
    // A sketch needs the total weight, and the other families every row.
    if (request.call.family != ScanCall::Family::kCascade ||
        request.call.result == ScanCall::Result::kSketch) {
      return nullptr;
    }
    List* indexes = NIL;
    for (const PlannedLeaf* leaf : each<PlannedLeaf>(request.leaves)) {
      if (leaf->index != nullptr) {
        indexes = lappend_oid(indexes, leaf->index->indexoid);
      } else if (leaf->rel->pages > 0) {
        return nullptr;
      }
    }
    if (indexes == NIL) {
      return nullptr;
    }
    Node* filter = as_node(request.call.aggregate->aggfilter);
    const double rows =
        clamp_row_est(input->rows * (filter != nullptr && is_safe_to_estimate(filter)
                                         ? clause_selectivity(root, filter, 0, JOIN_INNER, nullptr)
                                         : 1));
    // A try finds a row in this many slots, and takes one of the mean weight half of the time.
    const double tries = 2 * expected_k() * std::max(pages * MaxHeapTuplesPerPage / rows, 1.0);
    const Cost each_try = random_page_cost + cpu_tuple_cost + input->baserestrictcost.per_tuple;
    Path* path =
        costing(new_path(request.call.aggregate, output->reltarget, extra->havingQual, indexes),
                input->baserestrictcost.startup + (list_length(indexes) + tries) * each_try);
    set_enabled(path, enable_indexscan);
    return path;
  }
};

}  // namespace

void add_scan_paths(PlannerInfo* root, RelOptInfo* input, RelOptInfo* output,
                    const GroupPathExtraData* extra) {
  if (scan_setting == kScanOff ||
      (scan_setting == kScanAuto &&
       input->cheapest_total_path->total_cost < kCheapestInputWorthAScan)) {
    return;
  }
  const std::optional<ScanRequest> request = scan_request(root, input);
  if (!request) {
    return;
  }
  ScanPlanner planner{root, input, output, extra, *request};
  planner.plan_leaves();
  Path* probes = scan_setting == kScanSweep ? nullptr : planner.probes();
  if (scan_setting == kScanProbe && probes != nullptr) {
    output->pathlist = list_make1(probes);
    return;
  }
  if (scan_setting == kScanSweep) {
    output->pathlist = NIL;
  }
  for (Path* path : {planner.sweep(), planner.parallel_sweep(), probes}) {
    if (path != nullptr) {
      add_path(output, path);
    }
  }
}

}  // namespace cascade::pg

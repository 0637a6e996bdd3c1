#include "pg/planner/sweep_paths.hpp"

#include "pg/base/custom_scans.hpp"
#include "pg/executor/sample/node.hpp"
#include "pg/executor/settings.hpp"
#include "pg/planner/heaps.hpp"

extern "C" {
#include <optimizer/optimizer.h>
#include <optimizer/planner.h>
#include <optimizer/prep.h>
#include <optimizer/tlist.h>
#include <utils/selfuncs.h>
}

namespace cascade::pg {
namespace {

// The costs of passing on a partial state, and each row in it, in units of cpu_tuple_cost.
constexpr double kCostOfAState = 40;
constexpr double kCostOfAHeldRow = 2;

constexpr double kBytesOfAState = 250;
constexpr double kBytesOfAHeldRow = 50;
constexpr double kBytesOfAStateOfTickets = 500;
constexpr double kBytesOfATicket = 66;

// Estimates the size of the state of a group with this many rows. A state of tickets is larger, and
// grows to twice k before it is trimmed.
double bytes_of_a_state(const ScanCall& call, double rows) {
  if (call.family == Family::kQuota || call.family == Family::kBudget ||
      call.family == Family::kConsistent) {
    return kBytesOfAStateOfTickets + std::min(2 * call.expected_k() + 4, rows) * kBytesOfATicket;
  }
  return kBytesOfAState + std::min(call.expected_k(), rows) * kBytesOfAHeldRow;
}

// The path's custom_private has the columns of the scan's own rows, and HAVING.
Plan* create_scan(PlannerInfo* /*root*/, RelOptInfo* /*rel*/, CustomPath* path, List* columns,
                  List* /*clauses*/, List* children) {
  CustomScan* node = new_custom_scan(kSampleScanMethods, path, columns,
                                     static_cast<List*>(linitial(path->custom_private)), children);
  node->scan.plan.qual = static_cast<List*>(lsecond(path->custom_private));
  return &node->scan.plan;
}

const CustomPathMethods kScanPathMethods = [] {
  CustomPathMethods methods{};
  methods.CustomName = kSampleScanName;
  methods.PlanCustomPath = create_scan;
  return methods;
}();

struct SweepPlanner {
  PlannerInfo* root;
  RelOptInfo* input;
  RelOptInfo* output;
  const GroupPathExtraData* extra;
  const ScanRequest& request;
  const PlannedHeaps& heaps;
  double groups = is_grouped()
                      ? estimate_num_groups(root, key_expressions(), input->rows, nullptr, nullptr)
                      : 1;

  bool is_grouped() const { return root->parse->groupClause != NIL; }
  List* key_expressions() const {
    return get_sortgrouplist_exprs(grouping_keys(root), root->processed_tlist);
  }

  // Returns a target with the keys and then the calls, which are partial if `split` says so.
  PathTarget* keys_and_calls(AggSplit split) const {
    PathTarget* target = copy_pathtarget(request.keys);
    for (const ScanCall* call : each<ScanCall>(request.calls)) {
      Aggref* aggregate = copy_of(call->aggregate);
      if (split != AGGSPLIT_SIMPLE) {
        mark_partial_aggref(aggregate, split);
      }
      add_column_to_pathtarget(target, &aggregate->xpr, 0);
    }
    return set_pathtarget_cost_width(root, target);
  }

  CustomPath* new_path(AggSplit split) const {
    PathTarget* columns = keys_and_calls(split);
    const bool is_final = split == AGGSPLIT_SIMPLE;
    CustomPath* scan = makeNode(CustomPath);
    scan->path.pathtype = T_CustomScan;
    scan->path.parent = heaps.named_in_copy_of(output);
    scan->path.pathtarget = is_final ? output->reltarget : columns;
    scan->path.rows = 1;
    scan->custom_paths = list_make1(heaps.scans(request.columns, false));
    scan->custom_private = list_make2(columns->exprs, is_final ? extra->havingQual : nullptr);
    scan->methods = &kScanPathMethods;
    return scan;
  }

  // Only keys, weights and FILTERs count. Values are computed for few rows, and parameters for one.
  Cost cost_of_each_row() const {
    List* computed = list_copy(request.keys->exprs);
    for (const ScanCall* call : each<ScanCall>(request.calls)) {
      if (call->family != Family::kCount) {
        computed = lappend(computed, call->argument(call->weight_argument()));
      }
      computed = lappend(computed, call->aggregate->aggfilter);
    }
    QualCost cost;
    cost_qual_eval(&cost, computed, root);
    return cost.per_tuple + list_length(request.keys->exprs) * cpu_operator_cost / 2;
  }

  Path* sweep_to(AggSplit split) const {
    Path* path = &new_path(split)->path;
    path->startup_cost = path->total_cost =
        heaps.cost_of_pages() + heaps.cost_of_rows(cost_of_each_row());
    set_enabled(path, enable_seqscan);
    return path;
  }

  // If the groups do not fit in memory, nearly every row leaves in a state of its own.
  void cost_partial_states(Path* path, double processes) const {
    const double rows = clamp_row_est(input->rows / processes);
    double held = 0;
    double bytes = 0;
    for (const ScanCall* call : each<ScanCall>(request.calls)) {
      held += std::min(call->expected_k() * groups, rows);
      bytes += groups * bytes_of_a_state(*call, rows / groups);
    }
    const double calls = list_length(request.calls);
    const bool fits = !is_grouped() || bytes < static_cast<double>(get_hash_memory_limit());
    path->rows = fits ? std::min(groups, rows) : rows;
    path->total_cost +=
        (path->rows * calls * kCostOfAState + held * kCostOfAHeldRow) * cpu_tuple_cost;
    path->startup_cost = path->total_cost;
  }

  Path* finalized(Path* partial) const {
    AggClauseCosts costs{};
    get_agg_clause_costs(root, AGGSPLIT_FINAL_DESERIAL, &costs);
    List* keys = grouping_keys(root);
    const AggStrategy strategy = keys != NIL ? AGG_HASHED : is_grouped() ? AGG_SORTED : AGG_PLAIN;
    return &create_agg_path(root, output, partial, output->reltarget, strategy,
                            AGGSPLIT_FINAL_DESERIAL, keys, castNode(List, extra->havingQual),
                            &costs, groups)
                ->path;
  }

  Path* sweep() const {
    if (!is_grouped()) {
      return sweep_to(AGGSPLIT_SIMPLE);
    }
    Path* partial = sweep_to(AGGSPLIT_INITIAL_SERIAL);
    cost_partial_states(partial, 1);
    return finalized(partial);
  }

  // Returns a parallel path in which each process sweeps some pages into partial states, or null.
  Path* gathered_sweeps() const {
    if (!output->consider_parallel || input->partial_pathlist == NIL ||
        (extra->flags & GROUPING_CAN_PARTIAL_AGG) == 0) {
      return nullptr;
    }
    Path* path = sweep_to(AGGSPLIT_INITIAL_SERIAL);
    path->parallel_aware = path->parallel_safe = true;
    path->parallel_workers =
        static_cast<Path*>(linitial(input->partial_pathlist))->parallel_workers;
    const double processes = path->parallel_workers + (parallel_leader_participation ? 1 : 0);
    const Cost reading = std::min(path->total_cost, heaps.cost_of_pages());
    path->total_cost = reading + (path->total_cost - reading) / processes;
    cost_partial_states(path, processes);
    double rows = path->rows * processes;
    return &create_gather_path(root, output, path, path->pathtarget, nullptr, &rows)->path;
  }
};

}  // namespace

void add_sweep_path(PlannerInfo* root, RelOptInfo* input, RelOptInfo* output,
                    const GroupPathExtraData* extra, const ScanRequest& request) {
  const std::optional<PlannedHeaps> heaps = PlannedHeaps::of(root, input);
  if (!heaps || !heaps->can_compute(request.columns, true) ||
      (scan_setting != kScanSweep && !heaps->are_best_swept())) {
    return;
  }
  const SweepPlanner planner{root, input, output, extra, request, *heaps};
  Path* best = planner.sweep();
  if (Path* gathered = planner.gathered_sweeps()) {
    Path* parallel = planner.finalized(gathered);
    best = parallel->total_cost < best->total_cost ? parallel : best;
  }
  output->pathlist = scan_setting == kScanSweep ? NIL : output->pathlist;
  add_path(output, best);
}

}  // namespace cascade::pg

#include "pg/planner/joined_paths.hpp"

#include "pg/access/heaps.hpp"
#include "pg/base/custom_scans.hpp"
#include "pg/executor/joined/node.hpp"
#include "pg/executor/settings.hpp"
#include "pg/executor/shuffle/node.hpp"
#include "pg/planner/joins.hpp"
#include "pg/planner/sample_request.hpp"
#include "pg/planner/shuffle_paths.hpp"

extern "C" {
#include <optimizer/clauses.h>
#include <optimizer/optimizer.h>
#include <optimizer/restrictinfo.h>
}

namespace cascade::pg {
namespace {

// A trial waits for its first row as long as it should take to find this many.
constexpr double kRowsOfPatience = 12;

// The share of the own aggregate's cost that a trial may take, if it keeps finding rows.
constexpr double kShareOfATrial = 0.1;

// The path's custom_private has the limits, the call, and HAVING.
Plan* create_joined(PlannerInfo* /*root*/, RelOptInfo* /*rel*/, CustomPath* path, List* columns,
                    List* /*clauses*/, List* children) {
  CustomScan* node = new_custom_scan(kJoinedSampleMethods, path, columns,
                                     list_make1(lsecond(path->custom_private)), children);
  node->scan.plan.qual = static_cast<List*>(lthird(path->custom_private));
  set_options(node, static_cast<List*>(linitial(path->custom_private)));
  return &node->scan.plan;
}

const CustomPathMethods kJoinedPathMethods = [] {
  CustomPathMethods methods{};
  methods.CustomName = kJoinedSampleName;
  methods.PlanCustomPath = create_joined;
  return methods;
}();

bool is_start_of_a_shuffle(const ScanCall& call) {
  return call.can_be_probed() && call.sampler->max_draws == 1 &&
         call.aggregate->aggfilter == nullptr;
}

// The join is planned twice and may run three times, with the same rows each time.
bool can_be_run_again(PlannerInfo* root, List* columns) {
  for (int index = -1; (index = bms_next_member(root->all_baserels, index)) >= 0;) {
    if (heaps_of(root, find_base_rel(root, index)) == NIL) {
      return false;
    }
  }
  Node* expressions = as_node(lcons(columns, all_conditions_of(root)));
  return !contain_subplans(expressions) && !contain_volatile_functions(expressions);
}

// Whether the conditions have a value that is first known when the executor starts.
bool may_prune_at_start(List* conditions) {
  Node* clauses = as_node(extract_actual_clauses(conditions, false));
  return contain_mutable_functions(clauses) || any_node(clauses, [](Node* node) {
           return !IsA(node, List) && !IsA(node, Const) && !contain_var_clause(node);
         });
}

// Whether one plan of the join might prune a partition at the start, and another read it.
bool may_be_pruned_unequally(PlannerInfo* root) {
  for (int index = -1; (index = bms_next_member(root->all_baserels, index)) >= 0;) {
    const RelOptInfo* table = find_base_rel(root, index);
    if (table->part_scheme == nullptr) {
      continue;
    }
    // A join's conditions prune only on the inner side of a nested loop.
    if (may_prune_at_start(table->joininfo)) {
      return true;
    }
    // A table's own conditions prune in every plan but one that joins each partition apart.
    if (enable_partitionwise_join && may_prune_at_start(table->baserestrictinfo)) {
      return true;
    }
  }
  return false;
}

// The planner's best, changed to give just the call. Null if that is not an aggregate node.
AggPath* own_aggregate_of(PlannerInfo* root, const RelOptInfo* output, const Aggref* call) {
  const Cost least = least_cost_of(output);
  for (Path* path : each<Path>(output->pathlist)) {
    if (path->total_cost == least && IsA(path, AggPath)) {
      AggPath* own = shallow_copy_of(castNode(AggPath, path));
      own->path.pathtarget = target_of(root, list_make1(copy_of(call)));
      own->qual = NIL;
      return own;
    }
  }
  return nullptr;
}

// Whether the path is known to read all of the table, unless its join turns out to be empty.
bool reads_all_of(const RelOptInfo* table, Path* path) {
  check_stack_depth();
  switch (nodeTag(path)) {
    case T_AggPath:
      return reads_all_of(table, castNode(AggPath, path)->subpath);
    case T_GatherPath:
      return reads_all_of(table, castNode(GatherPath, path)->subpath);
    case T_ProjectionPath:
      return reads_all_of(table, castNode(ProjectionPath, path)->subpath);
    case T_HashPath:
      return reads_all_of(table, castNode(HashPath, path)->jpath.outerjoinpath) ||
             reads_all_of(table, castNode(HashPath, path)->jpath.innerjoinpath);
    case T_NestPath:
      return reads_all_of(table, nested_loop_of(path)->outerjoinpath);
    default:
      return path->parent == table && path->param_info == nullptr;
  }
}

// A hash join notices an empty side at once, and a trial would be wasted. To look costs no more
// than the own aggregate would spend on that side.
List* witnesses_for(Path* path, Path* own) {
  List* scans = NIL;
  for (; IsA(path, NestPath); path = nested_loop_of(path)->outerjoinpath) {
    const JoinPath* join = nested_loop_of(path);
    const RelOptInfo* inner = join->innerjoinpath->parent;
    if ((join->jointype == JOIN_INNER || join->jointype == JOIN_SEMI) &&
        inner->reloptkind == RELOPT_BASEREL && reads_all_of(inner, own)) {
      scans = lappend(scans, inner->cheapest_total_path);
    }
  }
  return scans;
}

int as_count(double number) { return static_cast<int>(std::clamp(number, 1.0, 1e9)); }

}  // namespace

void add_joined_sample_path(PlannerInfo* root, RelOptInfo* input, RelOptInfo* output,
                            const GroupPathExtraData* extra) {
  if (input->reloptkind != RELOPT_JOINREL || root->parse->groupClause != NIL ||
      !is_worth_a_scan(input)) {
    return;
  }
  const std::optional<ScanRequest> request = scan_request(root, output->reltarget, extra);
  if (!request || list_length(request->calls) > 1 ||
      !is_start_of_a_shuffle(request->first_call()) || !can_be_run_again(root, request->columns)) {
    return;
  }
  // The node has several plans of each table, and none could open what another has pruned.
  if (kPrunesForWholeStatement && enable_partition_pruning && may_be_pruned_unequally(root)) {
    return;
  }
  const ScanCall& call = request->first_call();
  const double k = call.expected_k();
  AggPath* own = own_aggregate_of(root, output, call.aggregate);
  const std::optional<Oid> function = find_weighted_random();
  const std::optional<ShuffledPath> shuffled =
      own != nullptr && function && 2 * k <= static_cast<double>(most_rows_drawn())
          ? shuffled_path(root, input, {call.argument(kWeightArgument), *function}, NIL, k)
          : std::nullopt;
  if (!shuffled) {
    return;
  }
  const bool is_forced =
      scan_setting == kScanSweep || (scan_setting == kScanProbe && shuffled->probes);
  if (!is_forced && !shuffled->probes && !reads_all_of(shuffled->lead, &own->path)) {
    return;
  }
  const Path* join = shuffled->path;
  const Cost one_shuffle =
      join->startup_cost + (join->total_cost - join->startup_cost) * std::min(k / join->rows, 1.0);
  const double rows_for_one = std::max(shuffled->lead->rows / input->rows, 1.0);
  const double margin = std::max(kShareOfATrial * own->path.total_cost / one_shuffle, 3.0);
  const TrialLimits limits{as_count(kRowsOfPatience * rows_for_one + 50),
                           as_count(margin * rows_for_one), as_count(margin * k)};

  CustomPath* node = makeNode(CustomPath);
  node->path.pathtype = T_CustomScan;
  node->path.parent = output;
  node->path.pathtarget = output->reltarget;
  copy_costs(&node->path, join);
  node->path.rows = 1;
  node->path.startup_cost = node->path.total_cost = 2 * one_shuffle;
  node->custom_paths = list_concat(
      list_make2(create_projection_path(root, join->parent, shuffled->path,
                                        target_of(root, request->columns)),
                 own),
      // A witness would be outside a one-time filter, which may be there to keep it from failing.
      root->hasPseudoConstantQuals ? NIL : witnesses_for(shuffled->path, &own->path));
  node->custom_private =
      list_make3(limits.to_list(), const_cast<Aggref*>(call.aggregate), extra->havingQual);
  node->methods = &kJoinedPathMethods;
  if (is_forced) {
    output->pathlist = NIL;
  }
  add_path(output, &node->path);
}

}  // namespace cascade::pg

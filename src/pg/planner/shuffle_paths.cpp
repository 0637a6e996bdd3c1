#include "pg/planner/shuffle_paths.hpp"

#include <cmath>

#include "pg/base/custom_scans.hpp"
#include "pg/executor/settings.hpp"
#include "pg/executor/shuffle/node.hpp"
#include "pg/planner/joins.hpp"

extern "C" {
#include <optimizer/clauses.h>
#include <optimizer/optimizer.h>
#include <optimizer/planmain.h>
#include <optimizer/tlist.h>
#include <utils/lsyscache.h>
}

namespace cascade::pg {
namespace {

// For a cursor, or a LIMIT that is not yet known.
constexpr double kGuessAtLimit = 20;

// A batch that is too small costs a second sweep, and one that is too large next to nothing.
constexpr double kBatchMargin = 3;
constexpr double kSmallestBatch = 100;
constexpr double kLargestDeferredBatch = 4000;

// The joins are chosen for more rows than we expect, since a wrong guess the other way costs more.
constexpr double kFewestRowsToJoin = 200;

// The path's custom_private has the options and the columns.
Plan* create_shuffle(PlannerInfo* /*root*/, RelOptInfo* /*rel*/, CustomPath* path, List* columns,
                     List* /*clauses*/, List* children) {
  CustomScan* node = new_custom_scan(kShuffleMethods, path, columns,
                                     static_cast<List*>(lsecond(path->custom_private)), children);
  set_options(node, static_cast<List*>(linitial(path->custom_private)));
  return &node->scan.plan;
}

const CustomPathMethods kShufflePathMethods = [] {
  CustomPathMethods methods{};
  methods.CustomName = kShuffleName;
  methods.PlanCustomPath = create_shuffle;
  return methods;
}();

// Such a weight can be read on a row that the query would have dropped.
bool cannot_fail(Expr* weight) {
  while (IsA(weight, RelabelType)) {
    weight = castNode(RelabelType, weight)->arg;
  }
  return (IsA(weight, Var) && castNode(Var, weight)->varattno > 0) || IsA(weight, Const) ||
         (IsA(weight, Param) && castNode(Param, weight)->paramkind == PARAM_EXTERN);
}

struct ShufflePlanner {
  PlannerInfo* root;
  RelOptInfo* whole;
  RelOptInfo* lead;
  const RandomOrder& order;
  double wanted;  // of the lead's rows

  bool is_joined() const { return lead != whole; }

  // The start-up cost is that of drawing the rows wanted.
  CustomPath* shuffle_of(PlannedLeaves& leaves, List* columns) const {
    ShuffleOptions options{ScanMethod::kSweep,
                           find_weight_type(exprType(as_node(order.weight))),
                           0,
                           0,
                           Deferral::kNever,
                           get_func_rettype(order.function)};
    const bool can_probe = leaves.find_walks(weighing_of_a_shuffle(options.weight_type));
    // An index has computed its expression on every row.
    if (is_joined() && !cannot_fail(order.weight) && !(can_probe && leaves.are_all_walked())) {
      return nullptr;
    }
    CustomPath* shuffle = makeNode(CustomPath);
    Path* path = &shuffle->path;
    QualCost weighing;
    cost_qual_eval_node(&weighing, as_node(order.weight), root);
    leaves.cost_reading(path, weighing.per_tuple);
    path->startup_cost += std::min(wanted, lead->rows) * cpu_tuple_cost;
    if (can_probe && scan_setting != kScanSweep) {
      const Cost probing = leaves.cost_of_probes(wanted, lead->rows, path->startup_cost);
      if (scan_setting == kScanProbe ||
          (enable_indexscan && (probing < path->startup_cost || !enable_seqscan))) {
        options.method = scan_setting == kScanProbe ? ScanMethod::kForcedProbe : ScanMethod::kProbe;
        path->startup_cost = probing;
        set_enabled(path, true);
      }
    }
    if (scan_setting == kScanAuto && options.method == ScanMethod::kSweep && !is_joined() &&
        leaves.faces_an_index_only_scan()) {
      return nullptr;
    }
    path->total_cost = path->startup_cost;
    size_batches(options, leaves);
    path->pathtype = T_CustomScan;
    path->pathtarget = target_of(root, columns);
    shuffle->flags = kCanProject;
    shuffle->custom_paths = leaves.paths(options.method);
    shuffle->custom_private = list_make2(options.to_list(), columns);
    shuffle->methods = &kShufflePathMethods;
    return shuffle;
  }

  void size_batches(ShuffleOptions& options, const PlannedLeaves& leaves) const {
    const auto most = static_cast<double>(most_rows_drawn());
    const double batch = kBatchMargin * wanted + kSmallestBatch;
    const bool is_in_doubt = leaves.is_estimate_in_doubt();
    const double deferred =
        batch * (is_in_doubt ? kRowsInDoubt : std::max(leaves.tuples() / lead->rows, 1.0));
    const bool defers = cannot_fail(order.weight) && lead->baserestrictinfo != NIL &&
                        !leaves.has_only_own_plans() &&
                        deferred <= std::min(kLargestDeferredBatch, most / 2);
    // Probes give up just where few rows pass.
    if (defers) {
      options.deferral = is_in_doubt || options.method != ScanMethod::kSweep
                             ? Deferral::kIfManyRowsPass
                             : Deferral::kAtOnce;
    }
    options.likely_rows = static_cast<int>(std::min(wanted, most));
    options.first_batch = static_cast<int>(defers ? deferred : std::min(batch, most * 3 / 4));
  }

  // The joins were costed for some of the lead's rows, and the rest may have to be sorted.
  void cost_all_rows(Path* path, double scale) const {
    const Cost sorting =
        lead->rows * (cpu_tuple_cost + 2 * cpu_operator_cost * std::log2(lead->rows + 1));
    for (; path != nullptr;
         path = IsA(path, NestPath) ? nested_loop_of(path)->outerjoinpath : nullptr) {
      path->rows = clamp_row_est(path->rows * scale);
      path->total_cost =
          path->startup_cost + (path->total_cost - path->startup_cost) * scale + sorting;
    }
  }

  std::optional<ShuffledPath> plan(List* columns, double rows_to_join) const {
    std::optional<PlannedLeaves> leaves =
        lead->lateral_relids == nullptr
            ? PlannedLeaves::of(root, lead, lcons(order.weight, list_copy(columns)))
            : std::nullopt;
    if (!leaves || (scan_setting == kScanAuto && leaves->lacks_an_own_plan())) {
      return std::nullopt;
    }
    if (scan_setting == kScanSweep) {
      leaves->forget_own_plans();
    }
    CustomPath* shuffle = shuffle_of(*leaves, columns);
    if (shuffle == nullptr) {
      return std::nullopt;
    }
    // The leaves see to the conditions.
    RelOptInfo* parent = shuffle->path.parent = shallow_copy_of(lead);
    parent->baserestrictinfo = NIL;
    parent->rows = shuffle->path.rows =
        std::min(lead->rows, std::max(rows_to_join, kFewestRowsToJoin));
    Path* path = join_in_order(root, &shuffle->path, whole);
    if (path == nullptr) {
      return std::nullopt;
    }
    cost_all_rows(path, lead->rows / parent->rows);
    path->rows = whole->rows;
    shuffle->path.parent = leaves->named_in_copy_of(parent);
    const List* options = static_cast<List*>(linitial(shuffle->custom_private));
    return ShuffledPath{path, lead,
                        ShuffleOptions::from_list(options).method != ScanMethod::kSweep};
  }
};

// How many of the relation's rows the planner expects to be read, or all of them.
double rows_to_be_read(const PlannerInfo* root, const RelOptInfo* rel) {
  const double fraction = root->tuple_fraction;
  return clamp_row_est(fraction >= 1 ? fraction : fraction > 0 ? fraction * rel->rows : rel->rows);
}

}  // namespace

std::optional<ShuffledPath> shuffled_path(PlannerInfo* root, RelOptInfo* rel,
                                          const RandomOrder& order, List* columns, double wanted) {
  const bool is_join = rel->reloptkind == RELOPT_JOINREL;
  Relids weighed = pull_varnos(root, as_node(order.weight));
  if (IS_DUMMY_REL(rel) || !(is_join || rel->reloptkind == RELOPT_BASEREL) ||
      !is_scannable(find_weight_type(exprType(as_node(order.weight)))) ||
      (is_join && !are_joins_repeatable(root))) {
    return std::nullopt;
  }
  // The key above would share the subplan with the leaf, and miss its rescans.
  if (contain_subplans(as_node(order.weight))) {
    return std::nullopt;
  }
  // Under equal weights, any table may lead that the joins do not repeat.
  std::optional<ShuffledPath> best;
  for (int index = -1; (index = bms_next_member(root->all_baserels, index)) >= 0;) {
    RelOptInfo* lead = find_base_rel(root, index);
    if (!bms_is_subset(weighed, lead->relids) || !may_lead_joins(root, lead)) {
      continue;
    }
    // Under no join, a placeholder is computed where it stands, and so a CASE can guard it.
    List* needed = is_join ? lead->reltarget->exprs
                           : list_concat_unique(
                                 NIL, pull_var_clause(as_node(columns), PVC_RECURSE_PLACEHOLDERS));
    const double for_each_row = std::max(lead->rows / rel->rows, 1.0);
    const double read = root->parse->hasAggs ? wanted : rows_to_be_read(root, rel);
    const std::optional<ShuffledPath> found =
        ShufflePlanner{root, rel, lead, order, wanted * for_each_row}.plan(
            needed, kBatchMargin * read * for_each_row);
    if (found && (!best || found->path->startup_cost < best->path->startup_cost)) {
      best = found;
    }
  }
  if (best) {
    // A plan that sorts by ranks cannot outlive them.
    record_plan_function_dependency(root, order.function);
  }
  return best;
}

void add_shuffle_path(PlannerInfo* root, RelOptInfo* input, RelOptInfo* output) {
  const std::optional<RandomOrder> order = random_order_of(root);
  if (!order || !is_worth_a_scan(input)) {
    return;
  }
  const double wanted = root->limit_tuples > 0 ? root->limit_tuples : kGuessAtLimit;
  // Where all the rows are wanted, or more than a batch can hold, the shuffle is just a sort.
  if (scan_setting == kScanAuto &&
      (root->tuple_fraction <= 0 || 2 * wanted > static_cast<double>(most_rows_drawn()))) {
    return;
  }
  PathTarget* target = root->upper_targets[UPPERREL_ORDERED];
  const std::optional<ShuffledPath> shuffled =
      shuffled_path(root, input, *order, target->exprs, wanted);
  if (!shuffled) {
    return;
  }
  // The key is computed too, and so raises the error for a bad weight.
  Path* path = &create_projection_path(root, output, shuffled->path, target)->path;
  // A sort can be read backwards, and again.
  if (may_be_planning_a_cursor() && root->parse->rowMarks == NIL) {
    Path* stored = material_path_of(path);
    stored->pathtarget = target;
    copy_costs(stored, path);
    path = stored;
  }
  if (scan_setting == kScanSweep || (scan_setting == kScanProbe && shuffled->probes)) {
    output->pathlist = NIL;
  }
  add_path(output, path);
}

}  // namespace cascade::pg

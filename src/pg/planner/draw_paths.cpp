#include "pg/planner/draw_paths.hpp"

#include <tuple>

#include "pg/base/expressions.hpp"
#include "pg/executor/settings.hpp"
#include "pg/planner/joins.hpp"
#include "pg/planner/probe_choice.hpp"
#include "pg/planner/pruning.hpp"
#include "pg/planner/repeatable.hpp"

extern "C" {
#include <access/xact.h>
#include <optimizer/optimizer.h>
}

namespace cascade::pg {
namespace {

// The joins are chosen and costed for this many candidates.
constexpr double kCandidatesToJoin = 50;

// At most this many tables are tried as the one to draw from, because planning the joins for each
// takes time.
constexpr int kMostLeadsTried = 3;

// Work is counted as in the Allowance. One unit is about this much of the planner's cost.
constexpr Cost kCostOfAPage = 4;

// Bounds on the work that a statement may waste on probes: up to a millisecond or so.
constexpr double kLeastCredit = 100;
constexpr double kMostCredit = 250;
constexpr double kWorkIfForced = 20'000;

// If the rest reads every page, probes may cost these shares of it: before they have found a row,
// the same under joins (which may end at once), and at most.
constexpr double kShareWithNoRow = 0.1;
constexpr double kShareUnderJoins = 0.02;
constexpr double kMostShare = 0.35;

// If the rest does not read every page, its work for a row is clamped between the first two of
// these, unless a candidate costs more. Probes may cost the third as a share of that work.
constexpr double kLeastWorkOfARow = 0.05;
constexpr double kMostWorkOfARow = 0.5;
constexpr double kShareOfARow = 0.12;

// If giving up would be dearer than PostgreSQL's own plan, probes have to win by this much.
constexpr double kSafetyFactor = 4;

// The path's custom_private has the ProbePlans, their values, and the node's columns.
Plan* create_candidate(PlannerInfo* /*root*/, RelOptInfo* /*rel*/, CustomPath* path, List* columns,
                       List* /*clauses*/, List* children) {
  CustomScan* node = new_custom_scan(kCandidateMethods, path, columns,
                                     static_cast<List*>(lthird(path->custom_private)), children);
  node->custom_private = static_cast<List*>(linitial(path->custom_private));
  node->custom_exprs = static_cast<List*>(lsecond(path->custom_private));
  return &node->scan.plan;
}

const CustomPathMethods kCandidatePathMethods = [] {
  CustomPathMethods methods{};
  methods.CustomName = kCandidateName;
  methods.PlanCustomPath = create_candidate;
  return methods;
}();

// Plans the draws from one table, of the several that a join may offer.
class DrawPlanner {
 public:
  DrawPlanner(PlannerInfo* root, RelOptInfo* input, RelOptInfo* output, const DrawRequest& request,
              const PlannedHeaps& heaps)
      : root_(root),
        input_(input),
        output_(output),
        request_(request),
        heaps_(heaps),
        batches_{root, input, output, request, heaps} {}

  // Whether the joins were planned, which takes a while.
  bool has_planned_joins() const { return has_planned_joins_; }

  DrawPlan by_probes() {
    if (scan_setting == kScanSweep || (scan_setting == kScanAuto && !enable_indexscan)) {
      return {nullptr, {"the settings rule probes out"}};
    }
    const ChosenProbes probes =
        choose_probes(root_, heaps_, request_.weight(),
                      make_ands_implicit(reinterpret_cast<Expr*>(request_.filter())));
    if (probes.plans == NIL) {
      return {nullptr,
              is_worth_explaining(root_, input_) ? without_a_ceiling(probes) : Obstacle{""}};
    }
    Path* joins = joined_candidates(probes);
    const std::optional<BatchPath> rest = joins != nullptr ? the_rest() : std::nullopt;
    if (!rest) {
      return {nullptr, {joins == nullptr ? kMayRepeat : "its plan cannot say where its rows lie"}};
    }
    Allowance allowance = allowance_for(*rest, joins, probes.entries);
    const double each_row = probes.work_of_a_row + allowance.of_a_candidate;
    const double at_best = kWorkOfAHeap * list_length(heaps_.all()) + request_.draws * each_row;
    const double likely = at_best * std::max(probes.entries / rows_wanted(), 1.0);
    if (scan_setting != kScanProbe && !are_worth_trying(at_best, likely, *rest)) {
      const auto& first = *static_cast<PlannedHeap*>(linitial(heaps_.all()));
      return {nullptr, is_worth_explaining(root_, input_)
                           ? too_few_rows(first, heaps_.in_terms_of(first, request_.weight()))
                           : Obstacle{""}};
    }
    // Joins that are expected to keep next to nothing may end before they read this table at all.
    if (scan_setting == kScanAuto && is_joined() && likely > work_of_rest_) {
      allowance.sure = 0;
      allowance.credit = kLeastCredit;
    }
    const Cost start = std::min(likely * kCostOfAPage, rest->path->total_cost);
    return {new_path(true, allowance, list_make2(rest->path, joins), start), {nullptr}};
  }

  // Plans draws without probes, or returns null. An aggregate with no joins is left to
  // sweep_paths.cpp.
  CustomPath* by_a_sweep() {
    const bool is_forced = scan_setting == kScanSweep;
    if (!is_forced && (!heaps_.are_best_swept() || !enable_seqscan)) {
      return nullptr;
    }
    if (is_joined()) {
      return by_a_lead(is_forced);
    }
    if (request_.rank == nullptr) {
      return nullptr;
    }
    Path* sweep = batches_.sweep().path;
    // An index-only scan may be cheaper than a sweep, since the index may be smaller than the heap.
    if (!is_forced && sweep->total_cost > input_->cheapest_total_path->total_cost) {
      return nullptr;
    }
    // A locked row is rechecked through the candidate node, so the plan needs one.
    List* children =
        root_->rowMarks != NIL ? list_make2(sweep, joined_candidates({})) : list_make1(sweep);
    return new_path(false, {}, children, sweep->total_cost);
  }

 private:
  static constexpr const char* kMayRepeat = "a join may repeat the rows that it would draw";

  bool is_joined() const { return heaps_.rel() != input_; }

  // If the joins rule probes out, no index would help, so they get the blame. They are tried on a
  // copy of this object, so that asking cannot change the plan.
  Obstacle without_a_ceiling(const ChosenProbes& probes) const {
    return is_joined() && DrawPlanner(*this).joined_candidates({}) == nullptr
               ? Obstacle{kMayRepeat}
               : lack_of_a_ceiling(root_, *probes.unbounded, probes.unknown);
  }

  double rows_wanted() const {
    Node* filter = request_.filter();
    return clamp_row_est(input_->rows *
                         (filter != nullptr && is_safe_to_estimate(filter)
                              ? clause_selectivity(root_, filter, 0, JOIN_INNER, nullptr)
                              : 1));
  }

  CustomPath* by_a_lead(bool is_forced) {
    // A lead cannot sample with replacement: a drawn row competes with the total weight, which only
    // the rest knows.
    if ((request_.rank == nullptr && request_.sampler.sampler.max_draws != 1) ||
        !bms_is_subset(pull_varnos(root_, request_.weight()), heaps_.rel()->relids) ||
        !batches_.has_safe_weight()) {
      return nullptr;
    }
    const std::optional<BatchPath> rest = batches_.over_own_plan();
    Path* joins = rest && (is_forced || (rest->scans_every_page && rest->cost_of_fetching == 0))
                      ? joined_candidates({})
                      : nullptr;
    if (joins == nullptr) {
      return nullptr;
    }
    Path* lead = batches_.lead().path;
    return new_path(false, allowance_for(*rest, joins, heaps_.rel()->rows),
                    list_make3(rest->path, joins, lead), lead->total_cost);
  }

  // Returns the candidate node's path under any joins, or null if a join might repeat a row.
  Path* joined_candidates(const ChosenProbes& probes) {
    // With no join, a placeholder is computed where it is used, so that a CASE can guard it.
    List* columns = request_.guarded_columns();
    List* needed =
        is_joined()
            ? heaps_.rel()->reltarget->exprs
            : list_concat_unique(NIL, pull_var_clause(as_node(columns), PVC_RECURSE_PLACEHOLDERS));
    if (is_joined() &&
        (!heaps_.can_compute(needed, false) || (scan_setting == kScanAuto && !enable_nestloop))) {
      return nullptr;
    }
    CustomPath* candidate = makeNode(CustomPath);
    Path* path = &candidate->path;
    path->pathtype = T_CustomScan;
    path->parent = shallow_copy_of(heaps_.rel());
    path->parent->baserestrictinfo = NIL;
    path->parent->rows = path->rows = kCandidatesToJoin;
    path->pathtarget = heaps_.rel()->reltarget;
    candidate->custom_paths = list_make1(heaps_.scans(needed, true));
    candidate->custom_private = list_make3(probes.plans, probes.values, needed);
    candidate->methods = &kCandidatePathMethods;
    has_planned_joins_ = is_joined();
    Path* top = is_joined() ? join_in_order(root_, path, input_) : path;
    if (top != nullptr) {
      path->parent = heaps_.named_in_copy_of(path->parent);
      top->pathtarget = target_of(root_, columns);
    }
    return top;
  }

  std::optional<BatchPath> the_rest() const {
    if (is_joined() || !heaps_.are_best_swept()) {
      return batches_.over_own_plan();
    }
    BatchPath sweep = batches_.sweep();
    sweep.cost_of_fetching =
        std::max(sweep.path->total_cost - input_->cheapest_total_path->total_cost, 0.0);
    return sweep;
  }

  double work_of(const BatchPath& rest, double of_a_candidate) const {
    if (rest.scans_every_page) {
      return heaps_.pages() + heaps_.cost_of_rows(is_joined() ? cpu_tuple_cost : 0);
    }
    const double of_a_row = rest.path->total_cost / input_->rows / std::max(random_page_cost, 1.0);
    return input_->rows *
           std::clamp(of_a_row, kLeastWorkOfARow, std::max(kMostWorkOfARow, of_a_candidate));
  }

  Allowance allowance_for(const BatchPath& rest, Path* joins, double entries) {
    const RelOptInfo* first = static_cast<PlannedHeap*>(linitial(heaps_.all()))->rel;
    // The planner costs each lookup as cached, since it expects one for every row of the table. So
    // the loop below adds a page for each join.
    const Cost of_a_candidate = first->baserestrictcost.per_tuple +
                                joins->pathtarget->cost.per_tuple +
                                joins->total_cost / kCandidatesToJoin;
    Allowance allowance{};
    allowance.of_a_candidate = std::min(of_a_candidate / kCostOfAPage, heaps_.tuples());
    for (; IsA(joins, NestPath); joins = nested_loop_of(joins)->outerjoinpath) {
      ++allowance.of_a_candidate;
    }
    work_of_rest_ = work_of(rest, allowance.of_a_candidate);
    allowance.credit = std::clamp(work_of_rest_, kLeastCredit, kMostCredit);
    allowance.entries = entries;
    allowance.for_each_row =
        (rest.scans_every_page ? kMostShare : kShareOfARow) * work_of_rest_ / rows_wanted();
    allowance.most = rest.scans_every_page ? kMostShare * work_of_rest_ : HUGE_VAL;
    if (rest.scans_every_page) {
      allowance.sure =
          is_joined() ? kShareUnderJoins * heaps_.pages() : kShareWithNoRow * work_of_rest_;
    }
    allowance.sure = std::max(allowance.sure, scan_setting != kScanAuto ? kWorkIfForced : 0);
    return allowance;
  }

  // Giving up costs little, so where estimates are in doubt it is enough that probes could win.
  bool are_worth_trying(double at_best, double likely, const BatchPath& rest) const {
    if (rest.cost_of_fetching > 0 && enable_seqscan) {
      const Cost of_own_plan = rest.path->total_cost - rest.cost_of_fetching;
      return !IsolationIsSerializable() && kSafetyFactor * likely < of_own_plan;
    }
    const bool is_in_doubt = is_joined() || heaps_.is_estimate_in_doubt();
    return (is_in_doubt ? at_best : likely) < work_of_rest_ || !enable_seqscan;
  }

  CustomPath* new_path(bool probes, const Allowance& allowance, List* children, Cost start) const {
    CustomPath* node = makeNode(CustomPath);
    node->path.pathtype = T_CustomScan;
    node->path.parent = output_;
    node->path.startup_cost = start;
    node->path.total_cost = start + static_cast<Path*>(linitial(children))->total_cost;
    node->custom_paths = children;
    node->custom_private = list_make1(packed_one(
        DrawOptions{probes, scan_setting == kScanSweep, has_subquery_that_depends_on_order(root_),
                    request_.weighing, allowance}));
    return node;
  }

  PlannerInfo* root_;
  RelOptInfo* input_;
  RelOptInfo* output_;
  const DrawRequest& request_;
  const PlannedHeaps& heaps_;
  BatchPlanner batches_;
  double work_of_rest_ = 0;
  bool has_planned_joins_ = false;
};

// Returns the PlannedHeaps of each table that might be drawn from. Tables that the weight names
// come first, and then the larger ones.
List* possible_leads(PlannerInfo* root, RelOptInfo* input, const DrawRequest& request) {
  struct Lead {
    bool is_weighed;
    double pages;
    PlannedHeaps* heaps;
  };
  const Relids weighed = pull_varnos(root, request.weight());
  const Relids others = pull_varnos(root, as_node(list_make2(request.weight(), request.filter())));
  PlainList<Lead> leads;
  for (int index = -1; (index = bms_next_member(root->all_baserels, index)) >= 0;) {
    RelOptInfo* table = find_base_rel(root, index);
    const std::optional<PlannedHeaps> heaps =
        may_lead_joins(root, table) ? PlannedHeaps::of(root, table) : std::nullopt;
    // A branch of a UNION ALL has its own range table, so its table's number may be another table's
    // in our level. The weight and the FILTER must then name no other table.
    if (heaps &&
        (table == input
             ? heaps->can_compute(request.columns, false)
             : !heaps->has_branches() ||
                   (bms_is_subset(others, table->relids) &&
                    heaps->can_compute(list_make2(request.weight(), request.filter()), false)))) {
      leads.add({bms_is_member(index, weighed), heaps->pages(), shallow_copy_of(&*heaps)});
    }
  }
  std::ranges::sort(leads.items(), std::greater(), [](const Lead& lead) {
    return std::tuple(lead.is_weighed, lead.pages, -static_cast<int>(lead.heaps->rel()->relid));
  });
  List* sorted = NIL;
  for (const Lead& lead : leads.view()) {
    sorted = lappend(sorted, lead.heaps);
  }
  return sorted;
}

const char* reason_to_decline(PlannerInfo* root, RelOptInfo* input, const DrawRequest& request) {
  const bool is_join = input->reloptkind == RELOPT_JOINREL;
  if (!is_worth_a_scan(input)) {
    return "cascade_sample.scan is off";
  }
  if (IS_DUMMY_REL(input) || !(is_join || input->reloptkind == RELOPT_BASEREL) ||
      !is_scannable(request.weighing.type) || has_anonymous_record(as_node(request.columns))) {
    return "its rows or its weights are of a kind that probes do not know";
  }
  if (is_join && (!is_repeatable(root, as_node(request.columns)) || !are_joins_repeatable(root))) {
    return "something in its joins is volatile, samples, or cannot be planned twice";
  }
  return may_be_pruned_unequally(root) ? "its partitions may be pruned in only some of its plans"
                                       : nullptr;
}

}  // namespace

DrawPlan plan_draws(PlannerInfo* root, RelOptInfo* input, RelOptInfo* output,
                    const DrawRequest& request) {
  if (const char* reason = reason_to_decline(root, input, request)) {
    return {nullptr, {reason}};
  }
  List* leads = possible_leads(root, input, request);
  Obstacle obstacle{leads != NIL
                        ? nullptr
                        : "its rows are not those of a plain table, or something in its "
                          "weight, its conditions or its other sort keys is volatile or samples"};
  int tried = 0;
  for (const PlannedHeaps* heaps : each<PlannedHeaps>(leads)) {
    DrawPlanner planner(root, input, output, request, *heaps);
    const DrawPlan plan = planner.by_probes();
    if (plan.path != nullptr) {
      return plan;
    }
    obstacle = obstacle.reason != nullptr ? obstacle : plan.obstacle;
    if (planner.has_planned_joins() && ++tried == kMostLeadsTried) {
      break;
    }
  }
  for (const PlannedHeaps* heaps : each<PlannedHeaps>(list_truncate(leads, kMostLeadsTried))) {
    if (CustomPath* path = DrawPlanner(root, input, output, request, *heaps).by_a_sweep()) {
      return {path, obstacle};
    }
  }
  return {nullptr, obstacle};
}

CustomScan* new_drawer(const CustomScanMethods& methods, const CustomPath* path, List* target_list,
                       const List* columns, const List* children) {
  CustomScan* node = new_custom_scan(methods, path, target_list, columns, NIL);
  for (Plan* child : each<Plan>(children)) {
    node->custom_plans = lappend(node->custom_plans, with_merging(child));
  }
  node->custom_private = list_make2(linitial(path->custom_private), lsecond(path->custom_private));
  return node;
}

}  // namespace cascade::pg

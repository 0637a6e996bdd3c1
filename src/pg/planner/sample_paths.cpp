#include "pg/planner/sample_paths.hpp"

#include "pg/base/custom_scans.hpp"
#include "pg/executor/sample/node.hpp"
#include "pg/executor/settings.hpp"
#include "pg/planner/calls.hpp"
#include "pg/planner/draw_paths.hpp"
#include "pg/planner/sample_request.hpp"
#include "pg/planner/sweep_paths.hpp"

namespace cascade::pg {
namespace {

// The path's custom_private has the two kinds of options, the call, and HAVING.
Plan* create_drawn_sample(PlannerInfo* /*root*/, RelOptInfo* /*rel*/, CustomPath* path,
                          List* columns, List* /*clauses*/, List* children) {
  CustomScan* node = new_drawer(kSampleScanMethods, path, columns,
                                list_make1(lthird(path->custom_private)), children);
  node->scan.plan.qual = static_cast<List*>(lfourth(path->custom_private));
  return &node->scan.plan;
}

const CustomPathMethods kDrawnSamplePathMethods = [] {
  CustomPathMethods methods{};
  methods.CustomName = kSampleScanName;
  methods.PlanCustomPath = create_drawn_sample;
  return methods;
}();

DrawRequest request_for(const ScanCall& call) {
  Expr* filter = call.aggregate->aggfilter;
  List* columns = list_make3(call.argument(kWeightArgument), call.argument(kValueArgument),
                             filter != nullptr ? as_node(filter) : makeBoolConst(true, false));
  for (int number = Sampler::k_argument(); number <= call.arguments(); ++number) {
    columns = lappend(columns, call.argument(number));
  }
  return {columns,
          {filter != nullptr ? kFilterColumn : kNoColumn, kWeightColumn, call.weight_type},
          call.expected_k(),
          nullptr,
          {},
          {*call.sampler, list_length(columns) - kFirstParameterColumn,
           exprType(as_node(call.argument(kValueArgument)))}};
}

Obstacle obstacle_to_probes(const PlannerInfo* root, const std::optional<ScanRequest>& request) {
  if (root->parse->groupClause != NIL || root->parse->groupingSets != NIL) {
    return {"it has GROUP BY", "For a few large groups, sample each in a LATERAL subquery."};
  }
  if (!request) {
    return {
        "it has a seed, ORDER BY, DISTINCT or a k from a column, or stands beside another "
        "aggregate"};
  }
  if (list_length(request->calls) > 1) {
    return {"it stands beside another aggregate", "Give each sample a subquery of its own."};
  }
  return {request->first_call().can_be_probed() ? nullptr : "its result depends on all of them"};
}

// Adds the path if there is one. The result's obstacle says why there are no probes, if there are
// none.
DrawPlan add_drawn_sample(PlannerInfo* root, RelOptInfo* input, RelOptInfo* output,
                          const GroupPathExtraData* extra, const ScanCall& call) {
  const DrawRequest request = request_for(call);
  const DrawPlan plan = plan_draws(root, input, output, request);
  if (plan.path != nullptr) {
    plan.path->custom_private =
        list_make4(linitial(plan.path->custom_private), packed_one(request.sampler),
                   const_cast<Aggref*>(call.aggregate), extra->havingQual);
    plan.path->methods = &kDrawnSamplePathMethods;
    Path* path = &plan.path->path;
    path->pathtarget = output->reltarget;
    path->rows = 1;
    path->total_cost = path->startup_cost;
    output->pathlist = NIL;
    add_path(output, path);
  }
  return plan;
}

}  // namespace

void add_scan_paths(PlannerInfo* root, RelOptInfo* input, RelOptInfo* output,
                    const GroupPathExtraData* extra) {
  if (!root->parse->hasAggs || output->reloptkind != RELOPT_UPPER_REL) {
    return;
  }
  const std::optional<ScanRequest> request = scan_request(root, output->reltarget, extra);
  DrawPlan plan{nullptr, obstacle_to_probes(root, request)};
  if (request && plan.obstacle.reason == nullptr) {
    plan = add_drawn_sample(root, input, output, extra, request->first_call());
  }
  if (request && plan.path == nullptr && is_worth_a_scan(input)) {
    add_sweep_path(root, input, output, extra, *request);
  }
  if (plan.obstacle.reason != nullptr && is_worth_explaining(root, input) &&
      (request || drawing_aggregates(root) != NIL)) {
    explain_reading_all(root, input, "the sample", plan.obstacle);
  }
}

void explain_sampling_windows(PlannerInfo* root, const RelOptInfo* input) {
  if (is_worth_explaining(root, input) && drawing_windows(root) != NIL) {
    explain_reading_all(root, input, "the sample", {"it is a window call"});
  }
}

}  // namespace cascade::pg

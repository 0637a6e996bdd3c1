#include "pg/functions/arrays/fixed_arguments.hpp"

#include "pg/base/boundary.hpp"
#include "pg/base/nodes.hpp"
#include "pg/base/notes.hpp"

namespace cascade::pg {
namespace {

// A query's memory context is also the fn_mcxt of the functions in it.
struct RunningPlan {
  MemoryContext context;
  PlanState* plan;
};

PlanState* plan_running_in(MemoryContext context) {
  const RunningPlan* running = Notes<RunningPlan>::find(
      [context](const RunningPlan& one) { return one.context == context; });
  return running != nullptr ? running->plan : nullptr;
}

ExecutorRun_hook_type earlier_run_hook = nullptr;

// The rest of the arguments depend on the version of PostgreSQL.
template <class... Rest>
void note_plan_and_run(QueryDesc* query, Rest... rest) {
  MemoryContext context = query->estate->es_query_cxt;
  if (plan_running_in(context) == nullptr) {
    Notes<RunningPlan>::add(context, {context, query->planstate});
  }
  (earlier_run_hook != nullptr ? earlier_run_hook : standard_ExecutorRun)(query, rest...);
}

// The executor runs an InitPlan again only when a parameter from outside it changes.
bool sets_parameter_once(PlanState* node, void* parameter) {
  for (const SubPlanState* init : each<SubPlanState>(node->initPlan)) {
    if (list_member_int(init->subplan->setParam, static_cast<Param*>(parameter)->paramid)) {
      return bms_is_empty(init->planstate->plan->extParam);
    }
  }
  return planstate_tree_walker(node, as_callback(sets_parameter_once), parameter);
}

}  // namespace

void watch_running_queries() {
  earlier_run_hook = ExecutorRun_hook;
  ExecutorRun_hook = note_plan_and_run;
}

bool is_fixed(FunctionCallInfo fcinfo, int index) {
  Node* call = fcinfo->flinfo->fn_expr;
  if (call == nullptr || !IsA(call, FuncExpr)) {
    return false;
  }
  auto* argument = static_cast<Node*>(list_nth(castNode(FuncExpr, call)->args, index));
  while (IsA(argument, RelabelType)) {
    argument = as_node(castNode(RelabelType, argument)->arg);
  }
  // PL/pgSQL evaluates simple expressions outside any query, and changes their parameters.
  PlanState* plan = plan_running_in(fcinfo->flinfo->fn_mcxt);
  if (plan == nullptr || !IsA(argument, Param)) {
    return IsA(argument, Const);
  }
  const ParamKind kind = castNode(Param, argument)->paramkind;
  return kind == PARAM_EXTERN ||
         (kind == PARAM_EXEC && call_postgres([=] { return sets_parameter_once(plan, argument); }));
}

}  // namespace cascade::pg

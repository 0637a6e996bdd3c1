#include "pg/planner/sample_request.hpp"

extern "C" {
#include <nodes/makefuncs.h>
#include <optimizer/optimizer.h>
#include <optimizer/tlist.h>
}

namespace cascade::pg {
namespace {

// A sweep's groups are merged by a Finalize HashAggregate, so hashing and partial aggregation must
// both be possible.
bool has_servable_groups(const Query* query, const GroupPathExtraData* extra) {
  constexpr int kNeeded = GROUPING_CAN_USE_HASH | GROUPING_CAN_PARTIAL_AGG;
  return query->groupingSets == NIL &&
         (query->groupClause == NIL || (extra->flags & kNeeded) == kNeeded);
}

bool add_call(ScanRequest& request, const Aggref* aggregate) {
  for (const ScanCall* earlier : each<ScanCall>(request.calls)) {
    // Calls that share a transition state must share one draw, which a scan does only for equal
    // calls.
    if (earlier->aggregate->aggtransno == aggregate->aggtransno) {
      return equal(earlier->aggregate, aggregate);
    }
  }
  const std::optional<ScanCall> call = ScanCall::of(aggregate);
  if (!call) {
    return false;
  }
  // A parameter that names a column is left to the aggregate, which checks on every row that it has
  // not changed.
  for (int number = 1; number <= call->arguments(); ++number) {
    if (call->is_parameter(number) && contain_var_clause(as_node(call->argument(number)))) {
      return false;
    }
  }
  request.calls = lappend(request.calls, shallow_copy_of(&*call));
  return true;
}

// Adds the calls and columns of an expression to the request. A column outside the keys and the
// calls must depend on the keys, so it becomes one more key.
bool add_parts_of(Node* node, ScanRequest* request) {
  if (node == nullptr || list_member(request->keys->exprs, node)) {
    return true;
  }
  if (IsA(node, Var) || IsA(node, PlaceHolderVar)) {
    add_column_to_pathtarget(request->keys, reinterpret_cast<Expr*>(node), 0);
    return true;
  }
  if (IsA(node, Aggref) || IsA(node, GroupingFunc)) {
    return IsA(node, Aggref) && add_call(*request, castNode(Aggref, node));
  }
  const auto fails = +[](Node* child, void* erased) {
    return !add_parts_of(child, static_cast<ScanRequest*>(erased));
  };
  return !expression_tree_walker(node, as_callback(fails), request);
}

}  // namespace

std::optional<ScanRequest> scan_request(PlannerInfo* root, const PathTarget* target,
                                        const GroupPathExtraData* extra) {
  if (!root->parse->hasAggs || !has_servable_groups(root->parse, extra)) {
    return std::nullopt;
  }
  ScanRequest request{create_empty_pathtarget(), NIL, NIL};
  List* others = list_make1(extra->havingQual);
  for (int i = 0; i < list_length(target->exprs); ++i) {
    const Index label = get_pathtarget_sortgroupref(target, i);
    auto* column = static_cast<Expr*>(list_nth(target->exprs, i));
    if (label != 0 && get_sortgroupref_clause_noerr(label, grouping_keys(root)) != nullptr) {
      add_column_to_pathtarget(request.keys, column, label);
    } else {
      others = lappend(others, column);
    }
  }
  if (!add_parts_of(as_node(others), &request)) {
    return std::nullopt;
  }
  // A constant key is added, because with no key the sweep would return a group even for no rows.
  if (root->parse->groupClause != NIL && request.keys->exprs == NIL) {
    add_column_to_pathtarget(request.keys, reinterpret_cast<Expr*>(makeBoolConst(true, false)), 0);
  }
  bool has_one_of_ours = false;
  request.columns = list_copy(request.keys->exprs);
  for (const ScanCall* call : each<ScanCall>(request.calls)) {
    has_one_of_ours = has_one_of_ours || call->family != Family::kCount;
    request.columns = list_concat(request.columns, call->columns());
  }
  return has_one_of_ours ? std::optional(request) : std::nullopt;
}

}  // namespace cascade::pg

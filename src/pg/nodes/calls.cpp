#include "pg/nodes/calls.hpp"

#include "pg/samplers/arguments.hpp"
#include "pg/samplers/roles.hpp"

extern "C" {
#include <access/transam.h>
#include <utils/lsyscache.h>
}

namespace cascade::pg {
namespace {

Oid aggregate_of(Node* call) {
  return IsA(call, Aggref) || castNode(WindowFunc, call)->winagg ? function_of(call) : InvalidOid;
}

// Ours are known by the support function of their transition function, whatever their schema.
bool draws_at_random(Oid aggregate) {
  return OidIsValid(aggregate) &&
         is_c_function(get_func_support(catalog_entry(aggregate).aggtransfn),
                       "cascade_sample_support");
}

List* drawing_calls(PlannerInfo* root, NodeTag kind) {
  List* calls = NIL;
  for (Node* clause : {as_node(root->processed_tlist), root->parse->havingQual}) {
    any_node(clause, [&](Node* node) {
      if (nodeTag(node) == kind && draws_at_random(aggregate_of(node))) {
        calls = lappend(calls, node);
      }
      return false;
    });
  }
  return calls;
}

template <class Test>
List* find_in_sort_keys(PlannerInfo* root, Test test) {
  List* found = NIL;
  const auto search = [&](const List* columns) {
    for (const TargetEntry* column : each<TargetEntry>(columns)) {
      any_node(column->ressortgroupref != 0 ? as_node(column->expr) : nullptr, [&](Node* node) {
        found = test(node) ? lappend(found, node) : found;
        return false;
      });
    }
  };
  search(root->processed_tlist);
  for (const Aggref* aggregate : each<Aggref>(ordered_aggregates(root))) {
    search(aggregate->args);
  }
  return found;
}

bool is_column_of_ranks(Node* node) {
  if (!IsA(node, Var) || castNode(Var, node)->vartype < FirstNormalObjectId) {
    return false;
  }
  Oid output;
  bool is_varlena;
  getTypeOutputInfo(castNode(Var, node)->vartype, &output, &is_varlena);
  return is_c_function(output, "cascade_rank_out");
}

}  // namespace

List* drawing_aggregates(PlannerInfo* root) {
  return root->parse->hasAggs ? drawing_calls(root, T_Aggref) : NIL;
}

List* drawing_windows(PlannerInfo* root) {
  return root->parse->hasWindowFuncs ? drawing_calls(root, T_WindowFunc) : NIL;
}

bool is_weighted_random(Node* node) {
  return IsA(node, FuncExpr) && castNode(FuncExpr, node)->funcid >= FirstNormalObjectId &&
         is_c_function(castNode(FuncExpr, node)->funcid, "weighted_random");
}

List* ordered_aggregates(PlannerInfo* root) {
  List* calls = NIL;
  if (root->numOrderedAggs > 0) {
    any_node(as_node(list_make2(root->processed_tlist, root->parse->havingQual)), [&](Node* node) {
      calls = IsA(node, Aggref) && castNode(Aggref, node)->aggorder != NIL ? lappend(calls, node)
                                                                           : calls;
      return false;
    });
  }
  return calls;
}

List* sorting_calls(PlannerInfo* root) { return find_in_sort_keys(root, is_weighted_random); }

bool sorts_by_ranks(PlannerInfo* root) {
  return sorting_calls(root) != NIL || find_in_sort_keys(root, is_column_of_ranks) != NIL;
}

Node* first_drawing_call(PlannerInfo* root) {
  const List* calls = list_concat(list_concat(drawing_aggregates(root), drawing_windows(root)),
                                  sorting_calls(root));
  return calls == NIL ? nullptr : static_cast<Node*>(linitial(calls));
}

Oid function_of(Node* call) {
  if (IsA(call, FuncExpr)) {
    return castNode(FuncExpr, call)->funcid;
  }
  return IsA(call, Aggref) ? castNode(Aggref, call)->aggfnoid
                           : castNode(WindowFunc, call)->winfnoid;
}

Node* seed_of(Node* call) {
  const Oid aggregate = aggregate_of(call);
  const FormData_pg_aggregate entry = catalog_entry(aggregate);
  const Sampler* sampler = sampler_of(entry.aggtransfn);
  if (sampler == nullptr || entry.aggkind != AGGKIND_NORMAL ||
      get_func_nargs(aggregate) < sampler->seed_argument()) {
    return nullptr;
  }
  const int position = sampler->seed_argument() - 1;
  return IsA(call, Aggref)
             ? as_node(list_nth_node(TargetEntry, castNode(Aggref, call)->args, position)->expr)
             : static_cast<Node*>(list_nth(castNode(WindowFunc, call)->args, position));
}

}  // namespace cascade::pg

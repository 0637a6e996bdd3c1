#include "pg/nodes/once/likeness.hpp"

#include "pg/base/expressions.hpp"
#include "pg/nodes/calls.hpp"

namespace cascade::pg {
namespace {

// Copies a tree for equal(). Subplans become the queries that they came from, and a node whose
// equality would prove nothing becomes one that equals no other.
struct Likeness {
  PlannerInfo* root;
  bool has_one_context;      // the trees stand in one level, so what lies outside them is the same
  int depth = -1;            // of the queries that we are in
  List* local_params = NIL;  // of the subplans that we are in; copies' ids differ, so by position

  static Node* unlike_any() {
    static int count = 0;
    return as_node(makeInteger(++count));
  }

  Node* operator()(Node* node) {
    switch (node != nullptr ? nodeTag(node) : T_Invalid) {
      case T_Invalid:
        return nullptr;
      case T_Query:
        return query(castNode(Query, node));
      case T_AlternativeSubPlan:
        return (*this)(static_cast<Node*>(linitial(castNode(AlternativeSubPlan, node)->subplans)));
      case T_SubPlan:
        return sublink_for(castNode(SubPlan, node), 0);
      case T_Param:
        return castNode(Param, node)->paramkind == PARAM_EXEC ? parameter(castNode(Param, node))
                                                              : node;
      case T_Var:
        return has_one_context ||
                       std::cmp_less_equal(castNode(Var, node)->varlevelsup, std::max(depth, 0))
                   ? node
                   : unlike_any();
      case T_PlaceHolderVar:  // known by its id, which no other expression has
        return has_one_context ? node : unlike_any();
      case T_Aggref:
        node = with_children(node, *this);
        castNode(Aggref, node)->aggno = castNode(Aggref, node)->aggtransno = -1;
        return node;
      case T_WindowFunc:
      case T_SubLink:
      case T_TargetEntry:
      case T_SortGroupClause:
      case T_FromExpr:
      case T_JoinExpr:
      case T_RangeTblRef:
      case T_RangeTblFunction:
      case T_SetOperationStmt:
      case T_AppendRelInfo:
        return with_children(node, *this);
      default:
        return is_function_of_children(node) || is_weighted_random(node)
                   ? with_children(node, *this)
                   : unlike_any();
    }
  }

  Node* query(Query* text) const {
    for (const RangeTblEntry* entry : each<RangeTblEntry>(text->rtable)) {
      constexpr RTEKind kKnown[] = {RTE_RELATION, RTE_SUBQUERY, RTE_JOIN,
                                    RTE_FUNCTION, RTE_VALUES,   RTE_RESULT};
      if (std::count(std::begin(kKnown), std::end(kKnown), entry->rtekind) == 0 &&
          !is_grouping_entry(entry)) {
        return unlike_any();
      }
    }
    Likeness inner{root, has_one_context, depth + 1, local_params};
    return as_node(query_tree_mutator(text, mutator_for<Likeness>(), &inner, 0));
  }

  Node* whole_level() {
    return as_node(list_make2(query(root->parse), (*this)(as_node(root->append_rel_list))));
  }

  Node* sublink_for(const SubPlan* plan, int column) {
    Likeness inner{root, has_one_context, depth,
                   list_concat(list_concat_copy(local_params, plan->paramIds), plan->parParam)};
    SubLink* link = makeNode(SubLink);
    link->subLinkType = plan->subLinkType;
    link->subLinkId = column;
    link->testexpr = as_node(list_make2(inner(plan->testexpr), (*this)(as_node(plan->args))));
    inner.root = static_cast<PlannerInfo*>(list_nth(root->glob->subroots, plan->plan_id - 1));
    link->subselect = inner.whole_level();
    return as_node(link);
  }

  Node* parameter(Param* param) {
    for (const SubPlan* plan : each<SubPlan>(root->init_plans)) {
      for (int i = 0; i < list_length(plan->setParam); ++i) {
        if (list_nth_int(plan->setParam, i) == param->paramid) {
          return sublink_for(plan, i);
        }
      }
    }
    for (int i = 0; i < list_length(local_params); ++i) {
      if (list_nth_int(local_params, i) == param->paramid) {
        return as_node(list_make1_int(i));
      }
    }
    return has_one_context ? as_node(param) : unlike_any();
  }
};

}  // namespace

bool are_the_same_call(PlannerInfo* root, const Aggref* first, const Aggref* second) {
  return equal(Likeness{root, true}(as_node(first)), Likeness{root, true}(as_node(second)));
}

bool are_the_same_level(PlannerInfo* first, PlannerInfo* second) {
  return equal(Likeness{first, false}.whole_level(), Likeness{second, false}.whole_level());
}

}  // namespace cascade::pg

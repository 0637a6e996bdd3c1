#include "pg/once/likeness.hpp"

#include "pg/once/notes.hpp"

namespace cascade::pg {
namespace {

// Copies a tree for equal(), with each subplan turned back into the query that it came from.
struct Likeness {
  PlannerInfo* root;
  bool has_places;
  // The parameters of the enclosing subplans. Each copy has its own ids, so they are compared by
  // their position in this list.
  List* local_params = NIL;

  Node* operator()(Node* node) {
    CHECK_FOR_INTERRUPTS();
    switch (node != nullptr ? nodeTag(node) : T_Invalid) {
      case T_Invalid:
        return nullptr;
      case T_Query:
        return as_node(query_tree_mutator(castNode(Query, node), mutator_for<Likeness>(), this, 0));
      case T_AlternativeSubPlan:
        return (*this)(static_cast<Node*>(linitial(castNode(AlternativeSubPlan, node)->subplans)));
      case T_SubPlan:
        return sublink_for(castNode(SubPlan, node), 0);
      case T_Param:
        return castNode(Param, node)->paramkind == PARAM_EXEC ? parameter(castNode(Param, node))
                                                              : node;
      case T_PlaceHolderVar:
        return placeholder(castNode(PlaceHolderVar, with_children(node, *this)));
      case T_Aggref:
        node = with_children(node, *this);
        castNode(Aggref, node)->aggno = castNode(Aggref, node)->aggtransno = -1;
        return node;
      case T_TargetEntry:
        return with_place(with_children(node, *this));
      default:
        return with_children(node, *this);
    }
  }

  Node* with_place(Node* column) const {
    return has_places ? as_node(list_make2(column, makeInteger(exprLocation(column)))) : column;
  }

  // equal() compares placeholders by id and ignores their expressions, so this clears the id and
  // exposes the expression.
  static Node* placeholder(PlaceHolderVar* copy) {
    copy->phid = 0;
    return as_node(list_make3(copy, copy->phexpr, makeString(bmsToString(copy->phrels))));
  }

  Node* whole_level() {
    return as_node(
        list_make2((*this)(as_node(root->parse)), (*this)(as_node(root->append_rel_list))));
  }

  Node* sublink_for(const SubPlan* plan, int column) {
    Likeness inner{root, has_places,
                   list_concat(list_concat_copy(local_params, plan->paramIds), plan->parParam)};
    SubLink* link = makeNode(SubLink);
    link->subLinkType = plan->subLinkType;
    link->subLinkId = column;
    link->testexpr = as_node(list_make2(inner(plan->testexpr), (*this)(as_node(plan->args))));
    inner.root = level_of(root, plan);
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
    return as_node(param);
  }
};

}  // namespace

bool are_the_same_call(PlannerInfo* root, Node* first, Node* second) {
  return equal(Likeness{root, false}(first), Likeness{root, false}(second));
}

bool are_the_same_subquery(PlannerInfo* first, PlannerInfo* second) {
  return equal(Likeness{first, true}.whole_level(), Likeness{second, true}.whole_level());
}

}  // namespace cascade::pg

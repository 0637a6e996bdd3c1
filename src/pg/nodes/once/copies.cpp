#include "pg/nodes/once/copies.hpp"

#include "pg/nodes/calls.hpp"
#include "pg/nodes/once/levels.hpp"

extern "C" {
#include <optimizer/optimizer.h>
#include <optimizer/prep.h>
}

namespace cascade::pg {
namespace {

// Copies a tree, with its subplans turned back into the queries that they came from.
struct Unplanner {
  PlannerInfo* root;
  List*
      local_params;  // of the subplans that we are in; known by position, since copies' ids differ

  Node* operator()(Node* node) {
    if (node == nullptr || IsA(node, Query)) {
      return node;
    }
    if (IsA(node, AlternativeSubPlan)) {
      return (*this)(static_cast<Node*>(linitial(castNode(AlternativeSubPlan, node)->subplans)));
    }
    if (IsA(node, SubPlan)) {
      return sublink_for(castNode(SubPlan, node), 0);
    }
    if (IsA(node, Param) && castNode(Param, node)->paramkind == PARAM_EXEC) {
      return parameter(castNode(Param, node));
    }
    Node* copy = with_children(node, *this);
    if (IsA(copy, Aggref)) {
      castNode(Aggref, copy)->aggno = castNode(Aggref, copy)->aggtransno = -1;
    } else if (IsA(copy, PlaceHolderVar)) {
      castNode(PlaceHolderVar, copy)->phid = 0;
    }
    return copy;
  }

  Node* whole_level() {
    Query* query = query_tree_mutator(root->parse, mutator_for<Unplanner>(), this, 0);
    return as_node(list_make2(query, (*this)(as_node(root->append_rel_list))));
  }

  Node* sublink_for(const SubPlan* plan, int column) {
    Unplanner inner{root,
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
    Param* copy = copy_of(param);
    for (int i = 0; i < list_length(local_params); ++i) {
      if (list_nth_int(local_params, i) == param->paramid) {
        copy->paramid = -1 - i;
      }
    }
    return as_node(copy);
  }
};

List* aggregates_in(Node* expression, List* found = NIL) {
  any_node(expression, [&](Node* node) {
    found = IsA(node, Aggref) ? lappend(found, node) : found;
    return false;
  });
  return found;
}

// The earlier call of which this is a copy, or null. A view's text has no places. There only a call
// in HAVING, where filters are pushed, can be taken for a copy, and only if one call is like it.
Aggref* original_of(PlannerInfo* root, Aggref* call, const List* calls) {
  if (call->location < 0 && !list_member_ptr(aggregates_in(root->parse->havingQual), call)) {
    return nullptr;
  }
  Node* text = Unplanner{root, NIL}(as_node(call));
  Aggref* original = nullptr;
  for (Aggref* earlier : each<Aggref>(calls)) {
    if (earlier == call) {
      break;
    }
    if (earlier->location == call->location &&
        equal(text, Unplanner{root, NIL}(as_node(earlier)))) {
      if (original != nullptr && original->aggno != earlier->aggno) {
        return nullptr;
      }
      original = earlier;
    }
  }
  return original != nullptr && original->aggno != call->aggno && !contain_volatile_functions(text)
             ? original
             : nullptr;
}

// The executor needs the calls numbered without a gap. Sort keys have copies of the calls, which
// have to follow, and are known by the numbers that they had.
void renumber(PlannerInfo* root, const List* by_old_number) {
  List* sort_keys = NIL;
  List* sources = NIL;
  for (const EquivalenceClass* equals : each<EquivalenceClass>(root->eq_classes)) {
    for (const EquivalenceMember* member : each<EquivalenceMember>(equals->ec_members)) {
      sort_keys = aggregates_in(as_node(member->em_expr), sort_keys);
    }
  }
  for (const Aggref* key : each<Aggref>(sort_keys)) {
    sources = lappend(sources, list_nth(by_old_number, key->aggno));
  }
  root->agginfos = root->aggtransinfos = NIL;
  root->numOrderedAggs = 0;
  preprocess_aggrefs(root, as_node(root->processed_tlist));
  preprocess_aggrefs(root, root->parse->havingQual);
  ListCell* key;
  ListCell* source;
  forboth(key, sort_keys, source, sources) {
    *lfirst_node(Aggref, key) = *copy_of(lfirst_node(Aggref, source));
  }
}

int place_of(PlannerInfo* root) {
  const List* calls = list_concat(drawing_aggregates(root), drawing_windows(root));
  return calls == NIL ? -1 : exprLocation(static_cast<Node*>(linitial(calls)));
}

// A subquery in FROM may have been planned to give an order that its copy does not.
bool has_no_hidden_order(PlannerInfo* root) {
  const Query* query = root->parse;
  return !is_in_from(root) || (query->groupClause == NIL && query->groupingSets == NIL &&
                               query->distinctClause == NIL && !query->hasWindowFuncs);
}

PlannerInfo* find_copy(PlannerInfo* candidate, PlannerInfo* root, int place) {
  if (candidate == nullptr) {
    return nullptr;
  }
  if (place_of(candidate) == place && has_no_hidden_order(candidate) &&
      equal(Unplanner{candidate, NIL}.whole_level(), Unplanner{root, NIL}.whole_level())) {
    return candidate;
  }
  for (int i = 1; i < candidate->simple_rel_array_size; ++i) {
    if (const RelOptInfo* rel = candidate->simple_rel_array[i]) {
      if (PlannerInfo* copy = find_copy(rel->subroot, root, place)) {
        return copy;
      }
    }
  }
  return nullptr;
}

}  // namespace

void rejoin_copied_calls(PlannerInfo* root) {
  if (!root->parse->hasSubLinks) {
    return;
  }
  const List* calls = drawing_aggregates(root);
  // Calls are numbered in the order in which they first appear.
  List* by_number = NIL;
  for (Aggref* call : each<Aggref>(
           aggregates_in(root->parse->havingQual, aggregates_in(as_node(root->processed_tlist))))) {
    by_number = call->aggno == list_length(by_number) ? lappend(by_number, call) : by_number;
  }
  bool any_rejoined = false;
  for (Aggref* call : each<Aggref>(calls)) {
    if (const Aggref* original = original_of(root, call, calls)) {
      *call = *copy_of(original);
      any_rejoined = true;
    }
  }
  if (any_rejoined) {
    renumber(root, by_number);
  }
}

PlannerInfo* earlier_copy_of(PlannerInfo* root) {
  const int place = place_of(root);
  if (place < 0 || !has_no_hidden_order(root)) {
    return nullptr;
  }
  for (PlannerInfo* subplan : each<PlannerInfo>(root->glob->subroots)) {
    if (PlannerInfo* copy = find_copy(subplan, root, place)) {
      return copy;
    }
  }
  return nullptr;
}

}  // namespace cascade::pg

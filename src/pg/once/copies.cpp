#include "pg/once/copies.hpp"

#include "pg/once/citus.hpp"
#include "pg/once/levels.hpp"
#include "pg/once/likeness.hpp"
#include "pg/once/notes.hpp"
#include "pg/planner/calls.hpp"

namespace cascade::pg {
namespace {

// What the parser would have copied to make this item of a list: x in (x).field or in x >= low.
Node* operand_of(Node* item) {
  item = IsA(item, TargetEntry) ? as_node(castNode(TargetEntry, item)->expr) : item;
  if (IsA(item, FieldSelect)) {
    return as_node(castNode(FieldSelect, item)->arg);
  }
  return IsA(item, OpExpr) ? static_cast<Node*>(linitial(castNode(OpExpr, item)->args)) : nullptr;
}

// Adds the operands that equal the one before them in the list. A stored view has no source
// locations, so there this is the only sign of a copy.
List* add_neighbours(List* copies, const List* items, bool are_conditions) {
  for (int i = 1; items != NIL && IsA(items, List) && i < list_length(items); ++i) {
    auto* before = static_cast<Node*>(list_nth(items, i - 1));
    auto* item = static_cast<Node*>(list_nth(items, i));
    Node* operand = before != nullptr && item != nullptr ? operand_of(item) : nullptr;
    if (operand != nullptr && exprLocation(operand) < 0 && IsA(item, OpExpr) == are_conditions &&
        (!IsA(item, TargetEntry) || IsA(castNode(TargetEntry, item)->expr, FieldSelect)) &&
        are_equal_but_for_citus(operand, operand_of(before))) {
      copies = lappend(copies, operand);
    }
  }
  return copies;
}

// The planner replaces a clause's SubLinks only when it has planned them all. So when the first one
// that draws has been planned, all those that draw are still there.
List* copied_subqueries(const Query* query) {
  List* copies = NIL;
  List* seen = NIL;
  any_in_level(query, [&](Node* node) {
    if (IsA(node, SubLink) && castNode(SubLink, node)->location >= 0) {
      for (const SubLink* earlier : each<SubLink>(seen)) {
        if (earlier->location == castNode(SubLink, node)->location &&
            are_equal_but_for_citus(as_node(earlier), node)) {
          copies = lappend(copies, node);
          return false;
        }
      }
      seen = lappend(seen, node);
    } else if (IsA(node, List)) {
      copies = add_neighbours(copies, castNode(List, node), false);
    } else if (IsA(node, RowExpr)) {
      copies = add_neighbours(copies, castNode(RowExpr, node)->args, false);
    } else if (IsA(node, BoolExpr)) {
      copies = add_neighbours(copies, castNode(BoolExpr, node)->args, true);
    }
    return false;
  });
  List* subqueries = NIL;
  any_node(as_node(copies), [&](Node* node) {
    if (IsA(node, SubLink) && has_drawing_call(castNode(SubLink, node)->subselect)) {
      subqueries = lappend(subqueries, castNode(SubLink, node)->subselect);
    }
    return false;
  });
  return subqueries;
}

bool has_copied_draws(PlannerInfo* level) {
  const List* subqueries = copied_subqueries(level->parse);
  for (Query* subquery : each<Query>(subqueries)) {
    if (refers_to_outer_row(subquery)) {
      ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
              errmsg("copies of a subquery that samples for each outer row would draw apart"),
              errdetail("(SELECT ...).* or BETWEEN has copied it."),
              errhint("Move it to FROM: SELECT (s.c).* FROM ..., LATERAL (SELECT ...) AS s(c)."));
    }
  }
  return subqueries != NIL;
}

}  // namespace

bool may_be_a_copy(PlannerInfo* root) {
  if (root->parent_root == nullptr || is_in_from(root)) {
    return false;
  }
  std::optional<bool>& known = notes_on(root->parent_root).has_copied_draws;
  if (!known) {
    known = has_copied_draws(root->parent_root);
  }
  return *known;
}

PlannerInfo* earlier_copy_of(PlannerInfo* root) {
  // Copies are planned one after another, so the search goes backwards.
  for (int i = list_length(root->glob->subroots); i-- > 0;) {
    auto* other = static_cast<PlannerInfo*>(list_nth(root->glob->subroots, i));
    if (other != nullptr && other->parent_root == root->parent_root &&
        are_the_same_subquery(other, root)) {
      return other;
    }
  }
  return nullptr;
}

}  // namespace cascade::pg

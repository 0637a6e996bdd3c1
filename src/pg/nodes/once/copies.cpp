#include "pg/nodes/once/copies.hpp"

#include "pg/nodes/calls.hpp"
#include "pg/nodes/once/levels.hpp"
#include "pg/nodes/once/likeness.hpp"

extern "C" {
#include <optimizer/prep.h>
}

namespace cascade::pg {
namespace {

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
  Aggref* original = nullptr;
  for (Aggref* earlier : each<Aggref>(calls)) {
    if (earlier == call) {
      break;
    }
    if (earlier->location == call->location && are_the_same_call(root, earlier, call)) {
      if (original != nullptr && original->aggno != earlier->aggno) {
        return nullptr;
      }
      original = earlier;
    }
  }
  return original != nullptr && original->aggno != call->aggno ? original : nullptr;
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

int place_of(PlannerInfo* root) { return exprLocation(first_drawing_call(root)); }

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
      are_the_same_level(candidate, root)) {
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

#include "pg/once/twin_calls.hpp"

#include "pg/aggregates/twins.hpp"
#include "pg/once/citus.hpp"
#include "pg/once/levels.hpp"
#include "pg/once/likeness.hpp"
#include "pg/once/notes.hpp"
#include "pg/planner/calls.hpp"

extern "C" {
#include <optimizer/optimizer.h>
#include <optimizer/prep.h>
}

namespace cascade::pg {
namespace {

// The planner has copies of the aggregate calls in places that we can reach only later. To tell a
// renumbered call from those copies, we mark it in its location field, which equal() ignores,
// copies keep, and nothing reads any longer. The mark is below -1, and is the same for all calls
// that are one draw.
int final_location(const Aggref* call) { return -2 - call->aggno; }
bool is_final(const Aggref* call) { return call->location < -1; }

[[noreturn]] void refuse_copies() {
  ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
          errmsg("copies of a sampling call would draw apart"),
          errdetail("The call is written more than once, or (call).* or BETWEEN has copied it."),
          errhint("Draw in a subquery, and use its column: "
                  "SELECT (c).* FROM (SELECT weighted_choice(...) AS c FROM ...) AS s."));
}

// Whether each call is a whole column of the select list. The parser's copies never are, so such
// calls are left to PostgreSQL's own rule for sharing a state.
bool are_both_columns(const PlannerInfo* root, const Node* first, const Node* second) {
  int columns = 0;
  for (const TargetEntry* column : each<TargetEntry>(root->processed_tlist)) {
    const Node* expression = as_node(column->expr);
    columns += !column->resjunk && (expression == first || expression == second) ? 1 : 0;
  }
  return columns == 2;
}

bool are_one_draw(PlannerInfo* root, Node* first, Node* second) {
  CHECK_FOR_INTERRUPTS();
  return function_of(first) == function_of(second) && are_the_same_call(root, first, second) &&
         !are_both_columns(root, first, second);
}

// Returns the first call in `calls` that is one draw with `call`, which must be in the list too.
Aggref* first_of_its_draw(PlannerInfo* root, Aggref* call, const List* calls) {
  for (Aggref* earlier : each<Aggref>(calls)) {
    if (earlier == call) {
      return call;
    }
    if (are_one_draw(root, as_node(earlier), as_node(call))) {
      // Citus splits each copy of a call of one argument into aggregates of its own.
      if (list_length(call->aggargtypes) == 1 && reads_shards(root)) {
        refuse_copies();
      }
      return earlier;
    }
    // Citus plans a query again after it has given each copy of a call its own columns.
    if (is_final(call) && earlier->location == call->location) {
      refuse_copies();
    }
  }
  pg_unreachable();
}

// Renumbers the aggregate calls, since the executor needs numbers without gaps. PostgreSQL gives
// each call with a volatile argument its own number, so it is shown only the first call of each
// draw.
void number_again(PlannerInfo* root, const List* calls, const List* samplers) {
  List* firsts = NIL;
  for (Aggref* call : each<Aggref>(calls)) {
    const bool draws = list_member_ptr(samplers, call);
    firsts = lappend(firsts, draws ? first_of_its_draw(root, call, samplers) : call);
  }
  root->agginfos = root->aggtransinfos = NIL;
  root->numOrderedAggs = 0;
  ListCell* call_cell;
  ListCell* first_cell;
  forboth(call_cell, calls, first_cell, firsts) {
    Aggref* call = lfirst_node(Aggref, call_cell);
    if (const Aggref* first = lfirst_node(Aggref, first_cell); first != call) {
      *call = *copy_of(first);
    } else {
      preprocess_aggrefs(root, as_node(call));
      call->location = final_location(call);
    }
  }
}

// Whether the call has to keep its volatile mark, so that it is not shipped to foreign partitions.
// Each would start from the same constant seed, and so repeat the others' draws.
bool must_stay_local(const PlannerInfo* root, Aggref* call) {
  Node* seed = may_be_partitionwise(root) ? seed_of(as_node(call)) : nullptr;
  return seed != nullptr && may_be_constant(root, seed);
}

// Brings the calls in a copy of some of the level's expressions up to date.
void finalize_calls(PlannerInfo* root, Node* expressions) {
  const List* by_old_number = known_of(root).calls_by_old_number;
  any_node(expressions, [=](Node* node) {
    if (IsA(node, WindowFunc)) {
      castNode(WindowFunc, node)->winfnoid = twin_for_plans(function_of(node));
    } else if (IsA(node, Aggref) && by_old_number != NIL && !is_final(castNode(Aggref, node))) {
      Aggref* call = castNode(Aggref, node);
      *call = *copy_of(list_nth_node(Aggref, by_old_number, call->aggno));
    }
    return false;
  });
}

void finalize_keys_and_targets(PlannerInfo* root) {
  finalize_calls(root, as_node(root->processed_tlist));
  for (const EquivalenceClass* equals : each<EquivalenceClass>(root->eq_classes)) {
    for (const EquivalenceMember* member : each<EquivalenceMember>(equals->ec_members)) {
      finalize_calls(root, as_node(member->em_expr));
    }
  }
  for (const PathTarget* target : root->upper_targets) {
    finalize_calls(root, target != nullptr ? as_node(target->exprs) : nullptr);
  }
}

// The executor shares a window call only among calls that are equal and have nothing volatile.
// Citus makes them differ, by giving each copy its own columns.
void refuse_copied_windows(PlannerInfo* root) {
  const List* calls = drawing_windows(root);
  for (Node* call : each<Node>(calls)) {
    const bool is_alone = contain_volatile_functions(call) || reads_shards(root);
    for (Node* earlier : each<Node>(calls)) {
      if (earlier == call) {
        break;
      }
      if (exprLocation(earlier) == exprLocation(call) && (is_alone || !equal(earlier, call)) &&
          are_one_draw(root, earlier, call)) {
        refuse_copies();
      }
    }
  }
}

}  // namespace

void finalize_aggregates(PlannerInfo* root) {
  LevelNotes& notes = notes_on(root);
  if (std::exchange(notes.has_final_calls, true)) {
    return;
  }
  const List* calls = aggregates_of(root);
  const List* samplers = drawing_aggregates(root);
  for (Aggref* call : each<Aggref>(calls)) {
    // Calls are numbered in the order in which they first appear.
    if (call->aggno == list_length(notes.calls_by_old_number)) {
      notes.calls_by_old_number = lappend(notes.calls_by_old_number, call);
    }
    if (!list_member_ptr(samplers, call) || !must_stay_local(root, call)) {
      call->aggfnoid = twin_for_plans(call->aggfnoid);
    }
  }
  number_again(root, calls, samplers);
  finalize_keys_and_targets(root);
}

// Where a set-returning function splits the level's output, each part has copies of the calls.
void finalize_paths(PlannerInfo* root, const RelOptInfo* final_rel) {
  finalize_keys_and_targets(root);
  for (Path* path : each<Path>(final_rel->pathlist)) {
    for (; path != nullptr; path = input_of_upper_path(path)) {
      finalize_calls(root, as_node(path->pathtarget->exprs));
    }
  }
  refuse_copied_windows(root);
}

}  // namespace cascade::pg

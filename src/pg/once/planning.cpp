#include "pg/once/planning.hpp"

#include "pg/aggregates/twins.hpp"
#include "pg/base/custom_scans.hpp"
#include "pg/once/citus.hpp"
#include "pg/once/copies.hpp"
#include "pg/once/levels.hpp"
#include "pg/once/node.hpp"
#include "pg/once/notes.hpp"
#include "pg/once/twin_calls.hpp"
#include "pg/planner/calls.hpp"
#include "pg/planner/random_order.hpp"

extern "C" {
#include <nodes/makefuncs.h>
#include <optimizer/cost.h>
#include <optimizer/paramassign.h>
#include <optimizer/planner.h>
#include <optimizer/tlist.h>
}

namespace cascade::pg {
namespace {

void keep_out_of_workers(RelOptInfo* rel) {
  rel->consider_parallel = false;
  rel->partial_pathlist = NIL;
  for (Path* path : each<Path>(rel->pathlist)) {
    path->parallel_safe = false;
  }
}

// Adds a dummy subquery at the end of the level's range table, for EXPLAIN. The node's columns are
// never evaluated, only shown, and EXPLAIN can show some expressions only at the node that computes
// them. So they are made nameless columns of this subquery, which EXPLAIN looks up in the node's
// right tree.
void add_entry_for_columns(PlannerInfo* root) {
  RangeTblEntry* entry = makeNode(RangeTblEntry);
  entry->rtekind = RTE_SUBQUERY;
  entry->subquery = makeNode(Query);
  entry->eref = makeAlias("drawn", NIL);
  root->parse->rtable = lappend(root->parse->rtable, entry);
  forget_order_of_set_operation(root);
}

// The child is the right tree and not one of custom_plans, so the executor itself tells it of
// changed parameters.
Plan* create_node(PlannerInfo* root, RelOptInfo* /*rel*/, CustomPath* path, List* columns,
                  List* /*clauses*/, List* children) {
  CustomScan* node = makeNode(CustomScan);
  node->scan.plan.righttree = static_cast<Plan*>(linitial(children));
  // The planner names only the top node's columns, but LockRows finds its junk columns by name.
  apply_tlist_labeling(node->scan.plan.righttree->targetlist, root->processed_tlist);
  for (TargetEntry* column : each<TargetEntry>(columns)) {
    column->expr = &makeVarFromTargetEntry(list_length(root->parse->rtable), column)->xpr;
  }
  node->scan.plan.targetlist = columns;
  node->custom_scan_tlist = copy_of(columns);
  set_options(node, path->custom_private);
  node->methods = &kDrawOnceMethods;
  return &node->scan.plan;
}

const CustomPathMethods kPathMethods = [] {
  CustomPathMethods methods{};
  methods.CustomName = kDrawOnceName;
  methods.PlanCustomPath = create_node;
  return methods;
}();

void put_under_node(RelOptInfo* rel, const DrawOnceOptions& options) {
  ListCell* cell;
  foreach (cell, rel->pathlist) {
    auto* child = static_cast<Path*>(lfirst(cell));
    CustomPath* node = makeNode(CustomPath);
    node->path.pathtype = T_CustomScan;
    node->path.parent = rel;
    node->path.pathtarget = child->pathtarget;
    node->path.pathkeys = child->pathkeys;
    copy_costs(&node->path, child);
    node->custom_paths = list_make1(child);
    node->custom_private = options.to_list();
    node->methods = &kPathMethods;
    lfirst(cell) = node;
  }
}

// A Materialize node stores rows only if its parent says that it may rewind.
void put_under_materialize(RelOptInfo* rel) {
  ListCell* cell;
  foreach (cell, rel->pathlist) {
    auto* path = static_cast<Path*>(lfirst(cell));
    Path* stored = material_path_of(path);
    stored->pathtarget = path->pathtarget;
    lfirst(cell) = stored;
  }
}

int store_param_for(PlannerInfo* root, bool may_be_copy) {
  if (PlannerInfo* copy = may_be_copy ? earlier_copy_of(root) : nullptr) {
    for (CustomPath* path :
         each<CustomPath>(fetch_upper_rel(copy, UPPERREL_FINAL, nullptr)->pathlist)) {
      if (IsA(path, CustomPath) && path->methods == &kPathMethods) {
        return DrawOnceOptions::from_list(path->custom_private).param;
      }
    }
  }
  return assign_special_exec_param(root);
}

// Refuses calls that lack their volatile mark. The level is a subquery, which the planner may have
// copied if it took them for immutable.
void require_volatile(const List* calls) {
  for (Node* call : each<Node>(calls)) {
    require_mark(function_of(call));
  }
}

// Whether the level is the only relation of a parent with a LIMIT. Such a parent reads the level
// once in each run, and has fewer rows to store, so it does the storing.
bool is_all_that_a_limit_reads(const PlannerInfo* root) {
  const PlannerInfo* parent = root->parent_root;
  return is_in_from(root) && !joins(parent) && parent->parse->limitCount != nullptr &&
         !is_in_min_max_trial(root);
}

void guard_result(PlannerInfo* root, RelOptInfo* rel, const List* aggregates, const List* windows,
                  bool has_ranks) {
  const List* calls = list_concat_copy(aggregates, windows);
  bool is_seeded = false;
  bool has_constant_seed = false;
  for (Node* call : each<Node>(calls)) {
    if (Node* seed = seed_of(call)) {
      is_seeded = true;
      has_constant_seed = has_constant_seed || may_be_constant(root, seed);
    }
  }
  const bool draws = calls != NIL || has_ranks;
  const bool may_be_copy = may_be_a_copy(root);
  if (!draws && !may_be_copy) {
    return;
  }
  if (may_be_copy) {
    refuse_copies_under_citus(root);
  }
  if (calls != NIL || draws_ranks(root)) {
    refuse_a_draw_on_each_shard(root);
  }
  if (has_constant_seed) {
    refuse_one_seed_on_each_shard(root);
  }
  const bool is_repeated = is_in_a_repeated_query(root);
  if (is_repeated && is_under_an_inlined_cte(root)) {
    ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
            errmsg("a sample in a CTE would be drawn again for each row that reads it"),
            errdetail("Its aggregate is not marked volatile."),
            errhint("Run ALTER EXTENSION cascade_sample UPDATE, or write AS MATERIALIZED."));
  }
  bool stores = !is_repeated && may_run_again(root);
  if (stores && calls == NIL && is_all_that_a_limit_reads(root)) {
    notes_on(root->parent_root).stores_for_subqueries = true;
    stores = false;
  }
  // Other levels may share out their rows among workers, which draws each rank once. These must run
  // as a whole, and each worker would run them again.
  if (stores || is_repeated || (has_ranks && limit_needed(root->parse))) {
    keep_out_of_workers(rel);
  }
  if (stores || (is_seeded && (is_repeated || may_be_partitionwise(root)))) {
    add_entry_for_columns(root);
    put_under_node(rel, {.param = stores ? store_param_for(root, may_be_copy)
                                         : assign_special_exec_param(root),
                         .stores = stores,
                         .has_aggregates = root->parse->hasAggs,
                         .restarts = !has_constant_seed});
  }
  // A repeated query draws the sample once for each of its runs. Materialize keeps a join from
  // drawing it again within a run.
  if (is_repeated && (aggregates != NIL || has_ranks) &&
      (is_under_a_join(root) || !enable_material)) {
    put_under_materialize(rel);
  }
  // The index shortcut for min() and max() is ruled out, because each would get a plan, and so a
  // draw, of its own.
  if (is_in_min_max_trial(root)) {
    for (Path* path : each<Path>(rel->pathlist)) {
      rule_out(path);
    }
  }
}

void finish_level(PlannerInfo* root, RelOptInfo* rel) {
  const List* aggregates = drawing_aggregates(root);
  const List* windows = drawing_windows(root);
  const bool has_ranks =
      draws_ranks(root) || random_order_of(root) || known_of(root).stores_for_subqueries;
  if (aggregates != NIL || windows != NIL) {
    if (root->parent_root != nullptr) {
      require_volatile(list_concat_copy(aggregates, windows));
    }
    finalize_paths(root, rel);
  }
  if (aggregates != NIL || windows != NIL || has_ranks) {
    note_draw(root);
  }
  // A level that writes runs once, whoever reads it.
  if (known_of(root).draws_within && root->parse->commandType == CMD_SELECT) {
    guard_result(root, rel, aggregates, windows, has_ranks);
  }
}

bool draws_on_each_scan(const PlannerInfo* root, const RelOptInfo* rel) {
  const RangeTblEntry* entry = root->simple_rte_array[rel->relid];
  if (entry->rtekind == RTE_SUBQUERY) {
    return known_of(rel->subroot).draws_within;
  }
  Node* expressions = run_on_each_scan(entry);
  return has_drawing_call(expressions) || has_drawing_subplan(root, expressions);
}

}  // namespace

void prepare_to_aggregate(PlannerInfo* root) {
  // Eager aggregation also asks for costs, while the joins are still being planned. That is too
  // early to act.
  if (root->upper_targets[UPPERREL_GROUP_AGG] == nullptr) {
    return;
  }
  // A join may repeat a partial sample, and its copies would not be independent.
  forget_eager_aggregation(root);
  finalize_aggregates(root);
}

void draw_once(PlannerInfo* root, UpperRelationKind stage, RelOptInfo* output) {
  if ((stage == UPPERREL_GROUP_AGG && drawing_aggregates(root) != NIL) ||
      (stage == UPPERREL_WINDOW && drawing_windows(root) != NIL)) {
    keep_out_of_workers(output);
  } else if (stage == UPPERREL_FINAL) {
    finish_level(root, output);
  }
}

// Memoize declines a relation whose columns are volatile, and this field caches that answer.
void keep_from_memoize(PlannerInfo* root, RelOptInfo* rel) {
  if (bms_is_empty(rel->lateral_relids) || !draws_on_each_scan(root, rel)) {
    return;
  }
  while (true) {
    rel->reltarget->has_volatile_expr = VOLATILITY_VOLATILE;
    if (!IS_OTHER_REL(rel)) {
      return;
    }
    rel = root->simple_rel_array[root->append_rel_array[rel->relid]->parent_relid];
  }
}

}  // namespace cascade::pg

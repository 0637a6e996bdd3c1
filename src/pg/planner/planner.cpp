// Makes sure that a sample is drawn once.
//
// The planner takes every aggregate to be deterministic, and so feels free to compute a subquery
// whole in each parallel worker, or afresh for each outer row of a nested loop. Each would draw its
// own sample. For a query level that samples, the hook keeps the finished result out of workers,
// which leaves partial aggregation parallel, and has it stored for rescans.
//
// Nothing here has a destructor or throws, so it is written as PostgreSQL's own code would be.
#include "pg/base/postgres.hpp"

extern "C" {
#include <access/htup_details.h>
#include <catalog/pg_aggregate.h>
#include <nodes/nodeFuncs.h>
#include <optimizer/cost.h>
#include <optimizer/pathnode.h>
#include <optimizer/planner.h>
#include <utils/lsyscache.h>
#include <utils/syscache.h>

PG_MODULE_MAGIC;
PG_FUNCTION_INFO_V1(cascade_sample_support);
PGDLLEXPORT void _PG_init(void);  // NOLINT(bugprone-reserved-identifier): PostgreSQL names it
}

namespace {

create_upper_paths_hook_type earlier_hook = nullptr;

// Ours are known by the support function of their transition function, whatever their schema.
bool draws_at_random(Oid aggregate) {
  HeapTuple tuple = SearchSysCache1(AGGFNOID, ObjectIdGetDatum(aggregate));
  if (!HeapTupleIsValid(tuple)) {
    elog(ERROR, "cache lookup failed for aggregate %u", aggregate);
  }
  const Oid transition = reinterpret_cast<Form_pg_aggregate>(GETSTRUCT(tuple))->aggtransfn;
  ReleaseSysCache(tuple);

  const Oid support = get_func_support(transition);
  if (!OidIsValid(support)) {
    return false;
  }
  FmgrInfo function;
  fmgr_info(support, &function);
  return function.fn_addr == cascade_sample_support;
}

bool contains_sampler(Node* node, void* context) {
  if (node == nullptr) {
    return false;
  }
  if (IsA(node, Aggref)) {
    return draws_at_random(castNode(Aggref, node)->aggfnoid);
  }
#if PG_VERSION_NUM >= 160000
  return expression_tree_walker(node, contains_sampler, context);
#else
  const auto untyped = reinterpret_cast<void (*)()>(contains_sampler);
  return expression_tree_walker(node, reinterpret_cast<bool (*)()>(untyped), context);
#endif
}

bool samples(PlannerInfo* root) {
  return root->parse->hasAggs &&
         (contains_sampler(reinterpret_cast<Node*>(root->processed_tlist), nullptr) ||
          contains_sampler(root->parse->havingQual, nullptr));
}

void keep_out_of_workers(RelOptInfo* rel) {
  rel->consider_parallel = false;
  rel->partial_pathlist = NIL;
  ListCell* cell;
  foreach (cell, rel->pathlist) {
    static_cast<Path*>(lfirst(cell))->parallel_safe = false;
  }
}

// Whether a join could loop over this query level. A level above that samples is stored itself.
bool is_under_a_join(PlannerInfo* root) {
  for (PlannerInfo* outer = root->parent_root; outer != nullptr; outer = outer->parent_root) {
    if (bms_membership(outer->all_baserels) == BMS_MULTIPLE) {
      return true;
    }
    if (samples(outer)) {
      break;
    }
  }
  return false;
}

// An ANY or ALL subquery is rescanned too. The planner stores that one itself, if it is allowed to.
bool may_be_rescanned(PlannerInfo* root) {
  return is_under_a_join(root) || (root->parent_root != nullptr && !enable_material);
}

// Materialize stores nothing unless its parent says that it may rewind.
void store_for_rescans(RelOptInfo* rel) {
  ListCell* cell;
  foreach (cell, rel->pathlist) {
    auto* path = static_cast<Path*>(lfirst(cell));
    MaterialPath* stored = create_material_path(path->parent, path);
    stored->path.pathtarget = path->pathtarget;
    lfirst(cell) = stored;
  }
}

void draw_samples_once(PlannerInfo* root, UpperRelationKind stage, RelOptInfo* input,
                       RelOptInfo* output, void* extra) {
  if (earlier_hook != nullptr) {
    earlier_hook(root, stage, input, output, extra);
  }
  if (stage == UPPERREL_GROUP_AGG && samples(root)) {
    keep_out_of_workers(output);
  } else if (stage == UPPERREL_FINAL && samples(root) && may_be_rescanned(root)) {
    store_for_rescans(output);
  }
}

}  // namespace

// Answers no request. The planner calls it while costing an aggregate, which loads this library in
// time for the hook.
PGDLLEXPORT Datum cascade_sample_support(PG_FUNCTION_ARGS) {
  if (PG_ARGISNULL(0)) {
    ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
            errmsg("planner support function called outside the planner"));
  }
  PG_RETURN_POINTER(nullptr);
}

void _PG_init(void) {
  earlier_hook = create_upper_paths_hook;
  create_upper_paths_hook = draw_samples_once;
}

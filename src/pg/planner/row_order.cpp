#include "pg/planner/row_order.hpp"

#include "pg/base/expressions.hpp"
#include "pg/base/versions.hpp"

extern "C" {
#include <catalog/pg_am.h>
#include <optimizer/planner.h>
#include <utils/lsyscache.h>
}

namespace cascade::pg {
namespace {

bool ignores_order(const Aggref* call) {
  if (call->aggfnoid >= FirstGenbkiObjectId) {
    return false;
  }
  const std::string_view name = get_func_name(call->aggfnoid);
  const bool is_rounded = call->aggtype == FLOAT4OID || call->aggtype == FLOAT8OID;
  return name == "count" || name == "min" || name == "max" || name == "bool_and" ||
         name == "bool_or" || ((name == "sum" || name == "avg") && !is_rounded);
}

bool uses_order_within_groups(const PlannerInfo* level) {
  return level->parse->hasAggs && any_in_level(level->parse, [](Node* node) {
           return IsA(node, Aggref) && !ignores_order(castNode(Aggref, node));
         });
}

// Whether the level is the subquery of an ARRAY(SELECT ...).
bool fills_an_array(const PlannerInfo* level) {
  PlannerInfo* parent = level->parent_root;
  const auto is_its_array = [=](Node* node) {
    return IsA(node, SubPlan) && castNode(SubPlan, node)->subLinkType == ARRAY_SUBLINK &&
           level_of(parent, castNode(SubPlan, node)) == level;
  };
  return parent->parse->hasSubLinks &&
         (any_in_level(parent->parse, is_its_array) ||
          any_node(as_node(list_make2(parent->init_plans, parent->append_rel_list)), is_its_array));
}

// Whether order matters to the level even after its rows are grouped.
bool uses_order_of_groups(PlannerInfo* level) {
  return limit_needed(level->parse) || level->parse->hasDistinctOn ||
         level->parse->hasWindowFuncs || fills_an_array(level);
}

// Returns the input of a step that orders equal input equally, or null for any other path.
Path* input_of_steady_step(Path* path) {
  switch (nodeTag(path)) {
    case T_SubqueryScanPath:
      return castNode(SubqueryScanPath, path)->subpath;
    case T_ProjectionPath:
      return castNode(ProjectionPath, path)->subpath;
    case T_SortPath:
      return castNode(SortPath, path)->subpath;
    case T_MaterialPath:
      return castNode(MaterialPath, path)->subpath;
    case T_MemoizePath:
      return castNode(MemoizePath, path)->subpath;
    case T_GroupPath:
      return castNode(GroupPath, path)->subpath;
    case T_WindowAggPath:
      return castNode(WindowAggPath, path)->subpath;
    case T_LimitPath:
      return castNode(LimitPath, path)->subpath;
    default:
      return input_of_sorted_unique(path);
  }
}

// These are left off the list on purpose:
// - workers, and functions that return sets, which may start workers;
// - bitmaps and indexes other than B-trees, whose order another session's insert may change;
// - an incremental sort, which has more memory when it runs again, and so breaks ties otherwise;
// - a hash aggregate, which reorders its groups if it runs again after spilling. Each group still
//   gets its own rows in the same order.
bool has_fixed_order(Path* path, bool may_reorder_groups) {
  check_stack_depth();
  const auto varies = [](Path* input) { return !has_fixed_order(input, false); };
  switch (nodeTag(path)) {
    case T_Path:
      return path->pathtype == T_SeqScan || path->pathtype == T_ValuesScan ||
             path->pathtype == T_Result;
    case T_IndexPath:
      return castNode(IndexPath, path)->indexinfo->relam == BTREE_AM_OID;
    case T_GroupResultPath:
    case T_MinMaxAggPath:
      return true;
    case T_AppendPath:
      return !any_of<Path>(castNode(AppendPath, path)->subpaths, varies);
    case T_MergeAppendPath:
      return !any_of<Path>(castNode(MergeAppendPath, path)->subpaths, varies);
    case T_NestPath:
    case T_MergePath:
    case T_HashPath: {
      const auto* join = reinterpret_cast<const JoinPath*>(path);
      return !varies(join->outerjoinpath) && !varies(join->innerjoinpath);
    }
    case T_AggPath:
      return (castNode(AggPath, path)->aggstrategy != AGG_HASHED || may_reorder_groups) &&
             !varies(castNode(AggPath, path)->subpath);
    default: {
      Path* input = input_of_steady_step(path);
      return input != nullptr && has_fixed_order(input, may_reorder_groups);
    }
  }
}

}  // namespace

bool depends_on_order(PlannerInfo* level) {
  return uses_order_of_groups(level) || uses_order_within_groups(level);
}

bool may_be_reordered(PlannerInfo* level, const List* paths) {
  const bool may_reorder_groups = !uses_order_of_groups(level);
  return (!may_reorder_groups || uses_order_within_groups(level)) &&
         any_of<Path>(paths,
                      [=](Path* path) { return !has_fixed_order(path, may_reorder_groups); });
}

}  // namespace cascade::pg

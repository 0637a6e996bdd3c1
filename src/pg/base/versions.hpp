// The differences between PostgreSQL's versions, all in one place.
#pragma once

#include <string_view>

#include "pg/base/postgres.hpp"
#include "pg/base/switched_off.hpp"

extern "C" {
#include <access/genam.h>
#include <access/tableam.h>
#include <catalog/pg_proc.h>
#include <commands/explain.h>
#if PG_VERSION_NUM >= 180000
#include <commands/explain_format.h>
#include <commands/explain_state.h>
#endif
#include <common/jsonapi.h>
#include <executor/execPartition.h>
#include <executor/executor.h>
#include <mb/pg_wchar.h>
#include <miscadmin.h>
#include <nodes/extensible.h>
#include <nodes/nodeFuncs.h>
#include <optimizer/cost.h>
#include <optimizer/pathnode.h>
#include <optimizer/paths.h>
#include <pgstat.h>
#include <utils/acl.h>
#include <utils/fmgroids.h>
#include <utils/guc.h>
#include <utils/snapmgr.h>
#include <utils/tuplesort.h>
}

namespace cascade::pg {

// Casts a tree walker or mutator to the type that nodeFuncs.h takes.
template <class Result, class Tree>
auto as_callback(Result (*function)(Tree*, void*)) {
#if PG_VERSION_NUM >= 160000
  return function;
#else
  return reinterpret_cast<Result (*)()>(reinterpret_cast<void (*)()>(function));
#endif
}

// Whether this is a node of SQL/JSON, whose value follows from its children's.
inline bool is_json_node([[maybe_unused]] const Node* node) {
#if PG_VERSION_NUM >= 170000
  if (IsA(node, JsonExpr) || IsA(node, JsonBehavior)) {
    return true;
  }
#endif
#if PG_VERSION_NUM >= 160000
  return IsA(node, JsonValueExpr) || IsA(node, JsonConstructorExpr) || IsA(node, JsonIsPredicate);
#else
  return false;
#endif
}

// Whether this is the range table entry that stands for a query's grouping keys.
inline bool is_grouping_entry([[maybe_unused]] const RangeTblEntry* entry) {
#if PG_VERSION_NUM >= 180000
  return entry->rtekind == RTE_GROUP;
#else
  return false;
#endif
}

// A lexer of UTF-8 that leaves strings undecoded.
inline JsonLexContext* make_json_lexer(std::string_view json) {
#if PG_VERSION_NUM >= 170000
  return makeJsonLexContextCstringLen(nullptr, json.data(), json.size(), PG_UTF8, false);
#else
  return makeJsonLexContextCstringLen(const_cast<char*>(json.data()), static_cast<int>(json.size()),
                                      PG_UTF8, false);
#endif
}

// The range table indexes of the tables behind a foreign scan.
inline const Bitmapset* tables_of(const ForeignScan* scan) {
#if PG_VERSION_NUM >= 160000
  return scan->fs_base_relids;
#else
  return scan->fs_relids;
#endif
}

// Makes a path lose to any other, even to one of many disabled nodes.
inline void rule_out(Path* path) {
  constexpr int kMany = 10000;
  path->startup_cost += kMany * disable_cost;
  path->total_cost += kMany * disable_cost;
#if PG_VERSION_NUM >= 180000
  path->disabled_nodes += kMany;
#endif
}

// Applies an enable_ setting to a path. Its costs must already be set.
inline void set_enabled(Path* path, bool is_enabled) {
#if PG_VERSION_NUM >= 180000
  path->disabled_nodes = is_enabled ? 0 : 1;
#else
  path->startup_cost += is_enabled ? 0 : disable_cost;
  path->total_cost += is_enabled ? 0 : disable_cost;
#endif
}

// Returns plan(), during which the planner makes no hash or merge join.
template <class Plan>
Path* with_nested_loops_only([[maybe_unused]] PlannerInfo* root, Plan plan) {
#if PG_VERSION_NUM >= 190000
  const uint64 allowed = root->glob->default_pgs_mask;
  root->glob->default_pgs_mask &= ~uint64{PGS_HASHJOIN | PGS_MERGEJOIN_ANY};
  Path* path = plan();
  root->glob->default_pgs_mask = allowed;
#else
  Path* path = with_setting_off("enable_hashjoin",
                                [=] { return with_setting_off("enable_mergejoin", plan); });
#endif
  return path;
}

// Returns the relation that holds the paths of `rel` with duplicates removed, or null if none does.
inline RelOptInfo* made_unique([[maybe_unused]] const RelOptInfo* rel) {
#if PG_VERSION_NUM >= 190000
  return rel->unique_rel;
#else
  return nullptr;
#endif
}

// Returns the input of a path that drops adjacent duplicates, or null for any other path.
inline Path* input_of_sorted_unique(Path* path) {
#if PG_VERSION_NUM >= 190000
  return IsA(path, UniquePath) ? castNode(UniquePath, path)->subpath : nullptr;
#else
  return IsA(path, UpperUniquePath) ? castNode(UpperUniquePath, path)->subpath : nullptr;
#endif
}

// The keys of GROUP BY, less any that the planner has found needless.
inline List* grouping_keys(const PlannerInfo* root) {
#if PG_VERSION_NUM >= 160000
  return root->processed_groupClause;
#else
  return root->parse->groupClause;
#endif
}

// The OID of random() with no arguments.
inline constexpr Oid kRandomFunction =
#if PG_VERSION_NUM >= 170000
    F_RANDOM_;
#else
    F_RANDOM;
#endif

// Returns the JoinPath of a path that is a NestPath.
inline JoinPath* nested_loop_of(Path* path) { return reinterpret_cast<JoinPath*>(path); }

inline void copy_costs(Path* to, const Path* from) {
  to->rows = from->rows;
  to->startup_cost = from->startup_cost;
  to->total_cost = from->total_cost;
#if PG_VERSION_NUM >= 180000
  to->disabled_nodes = from->disabled_nodes;
#endif
}

inline Path* append_path_of(PlannerInfo* root, RelOptInfo* rel, List* children) {
#if PG_VERSION_NUM >= 190000
  AppendPathInput input{};
  input.subpaths = children;
  return &create_append_path(root, rel, input, NIL, nullptr, 0, false, -1)->path;
#else
  return &create_append_path(root, rel, children, NIL, NIL, nullptr, 0, false, -1)->path;
#endif
}

inline Path* material_path_of(Path* child) {
#if PG_VERSION_NUM >= 190000
  return &create_material_path(child->parent, child, enable_material)->path;
#else
  return &create_material_path(child->parent, child)->path;
#endif
}

// Returns the input of a path from one of the stages after a level's joins. Returns null for any
// other path.
inline Path* input_of_upper_path(Path* path) {
  switch (nodeTag(path)) {
    case T_ProjectionPath:
      return castNode(ProjectionPath, path)->subpath;
    case T_ProjectSetPath:
      return castNode(ProjectSetPath, path)->subpath;
    case T_SortPath:
    case T_IncrementalSortPath:
      return reinterpret_cast<SortPath*>(path)->subpath;
#if PG_VERSION_NUM >= 190000
    case T_UniquePath:
      return castNode(UniquePath, path)->subpath;
#else
    case T_UpperUniquePath:
      return castNode(UpperUniquePath, path)->subpath;
#endif
    case T_AggPath:
      return castNode(AggPath, path)->subpath;
    case T_WindowAggPath:
      return castNode(WindowAggPath, path)->subpath;
    case T_LimitPath:
      return castNode(LimitPath, path)->subpath;
    case T_CustomPath:
      return list_length(castNode(CustomPath, path)->custom_paths) == 1
                 ? static_cast<Path*>(linitial(castNode(CustomPath, path)->custom_paths))
                 : nullptr;
    default:
      return nullptr;
  }
}

inline constexpr bool kHasEagerAggregation = PG_VERSION_NUM >= 190000;

// Hides the paths that aggregate partly below a join. The joins must have been planned.
inline void forget_eager_aggregation([[maybe_unused]] PlannerInfo* root) {
#if PG_VERSION_NUM >= 190000
  foreach_node(RelOptInfo, join, root->join_rel_list) { join->grouped_rel = nullptr; }
#endif
}

// Keeps a set operation from sorting a level's finished paths by the level's own expressions.
inline void forget_order_of_set_operation([[maybe_unused]] PlannerInfo* root) {
#if PG_VERSION_NUM >= 170000
  root->setop_pathkeys = NIL;
#endif
}

// Whether a partition that one Append prunes at the start is closed to the statement's others too.
inline constexpr bool kPrunesForWholeStatement = PG_VERSION_NUM >= 180000;

// The children of an Append that the present values of parameters leave unpruned.
inline Bitmapset* unpruned_children(PartitionPruneState* pruning) {
#if PG_VERSION_NUM >= 180000
  return ExecFindMatchingSubPlans(pruning, false, nullptr);
#elif PG_VERSION_NUM >= 150000
  return ExecFindMatchingSubPlans(pruning, false);
#else
  return ExecFindMatchingSubPlans(pruning);
#endif
}

// `shared` is null unless several processes take part.
inline TableScanDesc begin_table_scan(ScanState* plan, ParallelTableScanDesc shared) {
  Relation table = plan->ss_currentRelation;
  Snapshot snapshot = plan->ps.state->es_snapshot;
#if PG_VERSION_NUM >= 190000
  const uint32 flags = ScanRelIsReadOnly(plan) ? SO_HINT_REL_READ_ONLY : SO_NONE;
  return shared != nullptr ? table_beginscan_parallel(table, shared, flags)
                           : table_beginscan(table, snapshot, 0, nullptr, flags);
#else
  return shared != nullptr ? table_beginscan_parallel(table, shared)
                           : table_beginscan(table, snapshot, 0, nullptr);
#endif
}

// Adds rows to the table's statistics. The table's scan must just have returned a row, which sets
// those up.
inline void count_rows_returned(Relation table, std::size_t rows) {
  if (table->pgstat_info != nullptr) {
#if PG_VERSION_NUM >= 160000
    table->pgstat_info->counts.tuples_returned += static_cast<int64>(rows);
#else
    table->pgstat_info->t_counts.t_tuples_returned += static_cast<int64>(rows);
#endif
  }
}

inline IndexFetchTableData* begin_index_fetches(Relation table) {
#if PG_VERSION_NUM >= 190000
  return table_index_fetch_begin(table, SO_NONE);
#else
  return table_index_fetch_begin(table);
#endif
}

inline TableScanDesc begin_plain_scan(Relation table, Snapshot snapshot) {
#if PG_VERSION_NUM >= 190000
  return table_beginscan(table, snapshot, 0, nullptr, SO_NONE);
#else
  return table_beginscan(table, snapshot, 0, nullptr);
#endif
}

// Whether VACUUM may remove what a snapshot can still see.
inline bool may_vacuum_early() {
#if PG_VERSION_NUM >= 170000
  return false;
#else
  return old_snapshot_threshold >= 0;
#endif
}

// The option of tuplesort_begin_heap() that allows a bound.
inline constexpr auto kBoundedSort =
#if PG_VERSION_NUM >= 150000
    TUPLESORT_ALLOWBOUNDED;
#else
    false;
#endif

inline Path* subquery_scan_of(PlannerInfo* root, RelOptInfo* rel, Path* child) {
#if PG_VERSION_NUM >= 160000
  return &create_subqueryscan_path(root, rel, child, true, NIL, nullptr)->path;
#else
  return &create_subqueryscan_path(root, rel, child, NIL, nullptr)->path;
#endif
}

// Whether a unique index and the table's own conditions leave it one row at most.
inline bool has_one_row_at_most(PlannerInfo* root, RelOptInfo* table) {
#if PG_VERSION_NUM >= 190000
  return relation_has_unique_index_for(root, table, NIL, nullptr);
#else
  return relation_has_unique_index_for(root, table, NIL, NIL, NIL);
#endif
}

inline IndexScanDesc begin_index_scan(Relation table, Relation index, Snapshot snapshot, int keys) {
#if PG_VERSION_NUM >= 190000
  return index_beginscan(table, index, snapshot, nullptr, keys, 0, SO_NONE);
#elif PG_VERSION_NUM >= 180000
  return index_beginscan(table, index, snapshot, nullptr, keys, 0);
#else
  return index_beginscan(table, index, snapshot, keys, 0);
#endif
}

inline AclResult check_right_to_execute(Oid function) {
#if PG_VERSION_NUM >= 160000
  return object_aclcheck(ProcedureRelationId, function, GetUserId(), ACL_EXECUTE);
#else
  return pg_proc_aclcheck(function, GetUserId(), ACL_EXECUTE);
#endif
}

inline void reserve_setting_prefix(const char* prefix) {
#if PG_VERSION_NUM >= 150000
  MarkGUCPrefixReserved(prefix);
#else
  EmitWarningsOnPlaceholders(prefix);
#endif
}

}  // namespace cascade::pg

#include "pg/once/citus.hpp"

#include <optional>

#include "pg/once/levels.hpp"

extern "C" {
#include <access/genam.h>
#include <access/htup_details.h>
#include <access/table.h>
#include <catalog/pg_namespace.h>
#include <optimizer/optimizer.h>
#include <parser/parsetree.h>
#include <utils/builtins.h>
#include <utils/fmgroids.h>
#include <utils/lsyscache.h>
#include <utils/rel.h>
}

namespace cascade::pg {
namespace {

// Citus lists its tables in this catalog. It can be trusted, because only a superuser can put a
// table into pg_catalog.
Oid citus_catalog() { return get_relname_relid("pg_dist_partition", PG_CATALOG_NAMESPACE); }

// The column by which Citus distributes a table. It is 0 for a reference table, which has none, and
// is missing for a table that Citus does not manage.
std::optional<AttrNumber> distribution_column(const RangeTblEntry* entry) {
  const Oid catalog_id = citus_catalog();
  if (entry->rtekind != RTE_RELATION || !OidIsValid(catalog_id)) {
    return std::nullopt;
  }
  const Oid index =
      get_relname_relid("pg_dist_partition_logical_relid_index", PG_CATALOG_NAMESPACE);
  ScanKeyData table;
  ScanKeyInit(&table, get_attnum(catalog_id, "logicalrelid"), BTEqualStrategyNumber, F_OIDEQ,
              ObjectIdGetDatum(entry->relid));
  Relation catalog = table_open(catalog_id, AccessShareLock);
  SysScanDesc scan = systable_beginscan(catalog, index, OidIsValid(index), nullptr, 1, &table);
  std::optional<AttrNumber> column;
  if (HeapTuple row = systable_getnext(scan)) {
    bool is_null;
    const Datum key =
        heap_getattr(row, get_attnum(catalog_id, "partkey"), RelationGetDescr(catalog), &is_null);
    column =
        is_null ? AttrNumber{0} : castNode(Var, stringToNode(TextDatumGetCString(key)))->varattno;
  }
  systable_endscan(scan);
  table_close(catalog, AccessShareLock);
  return column;
}

// Whether Citus runs the subquery once, and sends its rows to the shards. It cannot if the subquery
// is correlated, which this does not check.
bool is_run_apart(const Query* query) {
  for (const RangeTblEntry* entry : each<RangeTblEntry>(query->rtable)) {
    if (entry->rtekind == RTE_RELATION && entry->relkind != RELKIND_VIEW &&
        !distribution_column(entry)) {
      return true;
    }
  }
  return query->limitCount != nullptr || query->limitOffset != nullptr ||
         query->groupingSets != NIL || (query->hasAggs && query->groupClause == NIL);
}

bool has_shards(const Query* query);

bool has_shards(const RangeTblEntry* entry) {
  if (entry->rtekind == RTE_SUBQUERY) {
    return entry->subquery != nullptr && !is_run_apart(entry->subquery) &&
           has_shards(entry->subquery);
  }
  return distribution_column(entry).value_or(0) != 0;
}

bool has_shards(const Query* query) {
  check_stack_depth();
  for (int index = 1; index <= list_length(query->rtable); ++index) {
    const bool is_read = query->commandType != CMD_INSERT || index != query->resultRelation;
    if (is_read && has_shards(rt_fetch(index, query->rtable))) {
      return true;
    }
  }
  return false;
}

// Whether test(entry) holds for any range table entry, at any depth.
template <class Test>
bool any_entry(Node* node, Test test) {
  const auto walker = as_callback(+[](Node* child, void* erased) {
    return any_entry<Test>(child, *static_cast<Test*>(erased));
  });
  if (node != nullptr && IsA(node, Query)) {
    return query_tree_walker(castNode(Query, node), walker, &test, QTW_EXAMINE_RTES_BEFORE);
  }
  return node != nullptr && IsA(node, RangeTblEntry) ? test(castNode(RangeTblEntry, node))
                                                     : expression_tree_walker(node, walker, &test);
}

// Copies the tree without the numbers that Citus gives tables. It keeps them in values_lists, which
// a table's entry does not otherwise use.
Node* without_numbers(const Node* tree) {
  Node* copy = copy_of(tree);
  any_entry(copy, [](RangeTblEntry* entry) {
    entry->values_lists = entry->rtekind == RTE_RELATION ? NIL : entry->values_lists;
    return false;
  });
  return copy;
}

// Subplans are searched separately, because a subquery that has been planned is no longer in its
// parent's tree.
bool is_in_a_citus_statement(const PlannerInfo* root) {
  List* queries = NIL;
  for (const PlannerInfo* subplan : each<PlannerInfo>(root->glob->subroots)) {
    queries = subplan != nullptr ? lappend(queries, subplan->parse) : queries;
  }
  for (; root != nullptr; root = root->parent_root) {
    queries = lappend(queries, root->parse);
  }
  return any_entry(as_node(queries), [](const RangeTblEntry* entry) {
    return distribution_column(entry).has_value();
  });
}

bool is_run_for_each_outer_row(PlannerInfo* root) {
  return is_correlated(root) || is_in_a_repeated_query(root);
}

bool is_copied_to_each_shard(const PlannerInfo* level) {
  for (; level->parent_root != nullptr; level = level->parent_root) {
    if (is_a_cte(level) || has_shards(level->parse) ||
        (is_run_apart(level->parse) && !is_correlated(level))) {
      return false;
    }
    if (has_shards(level->parent_root->parse) &&
        (!is_in_from(level) || joins(level->parent_root))) {
      return true;
    }
  }
  return false;
}

// Any column of a subquery over shards may be the distribution column.
bool may_group_within_shards(const PlannerInfo* root, const List* keys) {
  for (SortGroupClause* key : each<SortGroupClause>(keys)) {
    Node* expression = get_sortgroupclause_expr(key, root->processed_tlist);
    if (!IsA(expression, Var)) {
      continue;
    }
    const Var* column = castNode(Var, expression);
    const RangeTblEntry* entry = rt_fetch(column->varno, root->parse->rtable);
    if (has_shards(entry) &&
        (entry->rtekind == RTE_SUBQUERY || distribution_column(entry) == column->varattno)) {
      return true;
    }
  }
  return false;
}

bool samples_within_shards(PlannerInfo* root) {
  List* keys = list_copy(root->parse->groupClause);
  for (const WindowClause* window : each<WindowClause>(root->parse->windowClause)) {
    keys = list_concat(keys, window->partitionClause);
  }
  bool is_under_shards = false;
  for (const PlannerInfo* level = root; level->parent_root != nullptr && !is_a_cte(level);
       level = level->parent_root) {
    is_under_shards = is_under_shards || has_shards(level->parent_root->parse);
  }
  return may_group_within_shards(root, keys) ||
         (is_under_shards && is_run_for_each_outer_row(root));
}

}  // namespace

bool reads_shards(const PlannerInfo* root) {
  return OidIsValid(citus_catalog()) && has_shards(root->parse);
}

bool are_equal_but_for_citus(Node* first, Node* second) {
  return OidIsValid(citus_catalog()) ? equal(without_numbers(first), without_numbers(second))
                                     : equal(first, second);
}

void refuse_copies_under_citus(const PlannerInfo* root) {
  if (OidIsValid(citus_catalog()) && is_in_a_citus_statement(root)) {
    ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
            errmsg("copies of a subquery that samples would draw apart under Citus"),
            errdetail("(SELECT ...).* or BETWEEN has copied it."),
            errhint("Move it to FROM: SELECT (s.c).* FROM (SELECT ...) AS s(c)."));
  }
}

void refuse_a_draw_on_each_shard(PlannerInfo* root) {
  if (OidIsValid(citus_catalog()) && is_copied_to_each_shard(root) &&
      !is_run_for_each_outer_row(root)) {
    ereport(
        ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
        errmsg("Citus would draw this sample again for each shard"),
        errdetail("It copies the subquery into its query of each shard of a distributed table."),
        errhint("Draw in a CTE: WITH s AS MATERIALIZED (SELECT ...) SELECT ... JOIN s ..."));
  }
}

void refuse_one_seed_on_each_shard(PlannerInfo* root) {
  if (OidIsValid(citus_catalog()) && samples_within_shards(root)) {
    ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
            errmsg("a constant seed would repeat its draws on each shard"),
            errdetail("Citus has each shard sample its own rows, starting from that seed."),
            errhint("Give each sample a seed of its own, such as the distribution column: "
                    "weighted_choice(id, w, tenant_id ORDER BY id)."));
  }
}

}  // namespace cascade::pg

#include "pg/functions/partitions/pulled_rows.hpp"

#include "pg/functions/partitions/query.hpp"

extern "C" {
#include <miscadmin.h>
#include <parser/parsetree.h>
}

namespace cascade::pg {
namespace {

Bitmapset* add_pulled_tables(Bitmapset* tables, Plan* plan) {
  if (plan == nullptr) {
    return tables;
  }
  check_stack_depth();
  const List* children = NIL;
  if (IsA(plan, ForeignScan)) {
    const ForeignScan* scan = castNode(ForeignScan, plan);
    if (!any_node(as_node(scan->fdw_scan_tlist), [](Node* node) { return IsA(node, Aggref); })) {
      return bms_add_members(tables, tables_of(scan));
    }
  } else if (IsA(plan, Append)) {
    children = castNode(Append, plan)->appendplans;
  } else if (IsA(plan, MergeAppend)) {
    children = castNode(MergeAppend, plan)->mergeplans;
  } else if (IsA(plan, CustomScan)) {
    children = castNode(CustomScan, plan)->custom_plans;
  } else if (IsA(plan, SubqueryScan)) {
    children = list_make1(castNode(SubqueryScan, plan)->subplan);
  }
  for (Plan* child : each<Plan>(children)) {
    tables = add_pulled_tables(tables, child);
  }
  return add_pulled_tables(add_pulled_tables(tables, plan->lefttree), plan->righttree);
}

}  // namespace

void warn_of_pulled_rows(const PlannedStmt* statement) {
  Bitmapset* tables = add_pulled_tables(nullptr, statement->planTree);
  for (Plan* subplan : each<Plan>(statement->subplans)) {
    tables = add_pulled_tables(tables, subplan);
  }
  for (int index = -1; (index = bms_next_member(tables, index)) >= 0;) {
    ereport(WARNING,
            errmsg("foreign table %s will send all of its rows instead of a sketch",
                   qualified_name(rt_fetch(index, statement->rtable)->relid)),
            errhint("Install cascade_sample on the foreign server and list it in the server's "
                    "\"extensions\" option. Use columns of built-in types, or of types from an "
                    "extension listed there. Name a partitioned table, not a view or an "
                    "inheritance parent."));
  }
}

}  // namespace cascade::pg

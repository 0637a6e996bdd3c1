#include "pg/sketch/leaves.hpp"

extern "C" {
#include <catalog/partition.h>
#include <catalog/pg_class.h>
#include <catalog/pg_inherits.h>
#include <utils/lsyscache.h>
#include <utils/rls.h>
}

namespace cascade::pg {
namespace {

// A parent's policies do not apply when its leaves are read directly.
void refuse_under_row_security(Oid parent) {
  if (check_enable_rls(parent, InvalidOid, true) == RLS_ENABLED) {
    ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
            errmsg("row-level security on table \"%s\" applies to the current user",
                   get_rel_name(parent)),
            errdetail("Reading its partitions directly would bypass its policies."),
            errhint("Use cascade_sketch_agg() on the table itself."));
  }
}

}  // namespace

List* leaves_of(Oid relation) {
  ListCell* cell;
  if (get_rel_relispartition(relation)) {
    foreach (cell, get_partition_ancestors(relation)) {
      refuse_under_row_security(lfirst_oid(cell));
    }
  }
  if (get_rel_relkind(relation) != RELKIND_PARTITIONED_TABLE) {
    return lappend_oid(NIL, relation);
  }
  List* leaves = NIL;
  foreach (cell, find_all_inheritors(relation, AccessShareLock, nullptr)) {
    if (get_rel_relkind(lfirst_oid(cell)) == RELKIND_PARTITIONED_TABLE) {
      refuse_under_row_security(lfirst_oid(cell));
    } else {
      leaves = lappend_oid(leaves, lfirst_oid(cell));
    }
  }
  return leaves;
}

}  // namespace cascade::pg

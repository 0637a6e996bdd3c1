#include "pg/functions/partitions/partitions.hpp"

extern "C" {
#include <access/genam.h>
#include <access/htup_details.h>
#include <access/table.h>
#include <access/xact.h>
#include <catalog/partition.h>
#include <catalog/pg_class.h>
#include <catalog/pg_inherits.h>
#include <utils/fmgroids.h>
#include <utils/lsyscache.h>
#include <utils/rls.h>
#include <utils/snapmgr.h>
}

namespace cascade::pg {
namespace {

// A parent's policies do not apply when its partitions are read directly.
void refuse_under_row_security(Oid parent) {
  if (check_enable_rls(parent, InvalidOid, true) == RLS_ENABLED) {
    ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
            errmsg("row-level security on table \"%s\" applies to the current user",
                   get_rel_name(parent)),
            errdetail("Reading its partitions directly would bypass its policies."),
            errhint("Use cascade_sketch_agg() on the table itself."));
  }
}

// Returns the relation's relfilenode as the snapshot sees it. A null snapshot sees the catalog as
// it is now.
Oid file_under(Snapshot snapshot, Oid relation) {
  ScanKeyData key;
  ScanKeyInit(&key, Anum_pg_class_oid, BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(relation));
  Relation catalog = table_open(RelationRelationId, AccessShareLock);
  SysScanDesc scan = systable_beginscan(catalog, ClassOidIndexId, true, snapshot, 1, &key);
  HeapTuple tuple = systable_getnext(scan);
  const Oid file = HeapTupleIsValid(tuple)
                       ? reinterpret_cast<Form_pg_class>(GETSTRUCT(tuple))->relfilenode
                       : InvalidOid;
  systable_endscan(scan);
  table_close(catalog, AccessShareLock);
  return file;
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

// A plain query takes its locks before its snapshot, but we lock after the caller's snapshot was
// taken. Under REPEATABLE READ the new snapshot is the old one, as for a plain query.
void push_snapshot_for(const List* relations) {
  Snapshot callers = GetActiveSnapshot();
  ListCell* cell;
  foreach (cell, relations) {
    if (file_under(callers, lfirst_oid(cell)) != file_under(nullptr, lfirst_oid(cell))) {
      PushCopiedSnapshot(GetTransactionSnapshot());
      // The calling statement's own changes stay out of sight.
      GetActiveSnapshot()->curcid = callers->curcid;
      return;
    }
  }
  PushActiveSnapshot(callers);
}

}  // namespace cascade::pg

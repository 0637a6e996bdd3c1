#include "pg/tables/leaf.hpp"

extern "C" {
#include <utils/rel.h>
}

namespace cascade::pg {
namespace {

Oid own_index_among(const List* indexes, Relation table) {
  List* own = indexes != NIL ? RelationGetIndexList(table) : NIL;
  ListCell* cell;
  foreach (cell, own) {
    if (list_member_oid(indexes, lfirst_oid(cell))) {
      return lfirst_oid(cell);
    }
  }
  return InvalidOid;
}

}  // namespace

Leaf* Leaf::create(ScanState* plan, const List* indexes) {
  const List* columns = plan->ps.plan->targetlist;
  const auto column = [=](LeafColumn which) {
    return list_nth_node(TargetEntry, columns, which)->expr;
  };
  TupleDesc table = RelationGetDescr(plan->ss_currentRelation);
  plan->ps.ps_ExprContext->ecxt_scantuple = plan->ss_ScanTupleSlot;
  List* filter = list_length(columns) > kFilterColumn ? list_make1(column(kFilterColumn)) : NIL;
  return new (palloc(sizeof(Leaf))) Leaf{plan,
                                         ExecInitExpr(column(kValueColumn), &plan->ps),
                                         ExecInitExpr(column(kWeightColumn), &plan->ps),
                                         ExecInitQual(filter, &plan->ps),
                                         ColumnReader(column(kValueColumn), table),
                                         ColumnReader(column(kWeightColumn), table),
                                         own_index_among(indexes, plan->ss_currentRelation),
                                         nullptr};
}

}  // namespace cascade::pg

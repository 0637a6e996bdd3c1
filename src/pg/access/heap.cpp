#include "pg/access/heap.hpp"

extern "C" {
#include <nodes/makefuncs.h>
#include <optimizer/optimizer.h>
#include <utils/rel.h>
}

namespace cascade::pg {

Heap* Heap::create(ScanState* plan, int number, int jit_flags) {
  PlanState* node = &plan->ps;
  const int count = list_length(node->plan->targetlist) - 1;
  auto* heap = new (palloc(sizeof(Heap))) Heap{};
  heap->plan = plan;
  heap->number = number;
  heap->one_time_filter = ExecInitQual(heap->one_time_conditions(), node);
  heap->columns = static_cast<Column*>(palloc(count * sizeof(Column)));
  for (int i = 0; i < count; ++i) {
    Expr* expression = list_nth_node(TargetEntry, node->plan->targetlist, 1 + i)->expr;
    const ColumnReader stored(expression, RelationGetDescr(heap->table()));
    const bool is_constant = !contain_var_clause(as_node(expression));
    node->state->es_jit_flags = stored.is_usable() || is_constant ? 0 : jit_flags;
    heap->columns[i] = {stored, ExecInitExpr(expression, node), is_constant};
  }
  if (jit_flags != 0) {
    node->state->es_jit_flags = jit_flags;
    node->qual = ExecInitQual(node->plan->qual, node);
  }
  node->state->es_jit_flags = 0;
  heap->context()->ecxt_scantuple = heap->slot();
  return heap;
}

List* Heap::one_time_conditions() const {
  return make_ands_implicit(linitial_node(TargetEntry, plan->ps.plan->targetlist)->expr);
}

bool Heap::fetch(BlockNumber block, OffsetNumber offset) const {
  ItemPointerData row;
  ItemPointerSet(&row, block, offset);
  const bool is_visible = table_tuple_fetch_row_version(table(), &row, snapshot(), slot());
  if (is_visible) {
    ExecMaterializeSlot(slot());
  }
  return is_visible;
}

}  // namespace cascade::pg

#include "pg/access/leaf.hpp"

extern "C" {
#include <nodes/makefuncs.h>
#include <optimizer/optimizer.h>
#include <utils/rel.h>
}

namespace cascade::pg {
namespace {

WalkPlan walk_plan_of(const Leaf& leaf) {
  const auto constant = [&](int entry) { return castNode(Const, leaf.entry(entry))->constvalue; };
  WalkPlan walk{DatumGetObjectId(constant(kIndexEntry)), DatumGetInt32(constant(kPrefixEntry)),
                DatumGetBool(constant(kSharesEntry)), make_ands_implicit(leaf.entry(kKeysEntry)),
                NIL};
  for (Expr* key : each<Expr>(walk.keys)) {
    auto* argument = IsA(key, OpExpr) ? reinterpret_cast<Expr*>(get_rightop(key)) : nullptr;
    walk.arguments = lappend(walk.arguments, ExecInitExpr(argument, &leaf.plan->ps));
  }
  return walk;
}

}  // namespace

Leaf* Leaf::create(ScanState* plan, std::size_t number, int jit_flags) {
  PlanState* node = &plan->ps;
  const int count = list_length(node->plan->targetlist) - kLeafEntries;
  auto* leaf = new (palloc(sizeof(Leaf))) Leaf{};
  leaf->plan = plan;
  leaf->number = number;
  leaf->gate = ExecInitQual(make_ands_implicit(leaf->entry(kGateEntry)), node);
  leaf->walk = walk_plan_of(*leaf);
  leaf->columns = static_cast<Column*>(palloc(count * sizeof(Column)));
  for (int i = 0; i < count; ++i) {
    Expr* expression = leaf->entry(kLeafEntries + i);
    const ColumnReader stored(expression, RelationGetDescr(leaf->table()));
    const bool is_constant = !contain_var_clause(as_node(expression));
    node->state->es_jit_flags = stored.is_usable() || is_constant ? 0 : jit_flags;
    leaf->columns[i] = {stored, ExecInitExpr(expression, node), is_constant};
  }
  if (jit_flags != 0) {
    node->state->es_jit_flags = jit_flags;
    node->qual = ExecInitQual(node->plan->qual, node);
  }
  node->state->es_jit_flags = 0;
  leaf->context()->ecxt_scantuple = leaf->slot();
  return leaf;
}

}  // namespace cascade::pg

#include "pg/access/heap_scans.hpp"

#include "pg/base/custom_scans.hpp"

extern "C" {
#include <utils/builtins.h>
#include <utils/lsyscache.h>
#include <utils/rel.h>
#include <utils/ruleutils.h>
}

namespace cascade::pg {
namespace {

void show_conditions(const char* label, List* conditions, List* context, ExplainState* output) {
  if (conditions != NIL) {
    Node* all = as_node(make_ands_explicit(conditions));
    ExplainPropertyText(label, deparse_expression(all, context, output->verbose, false), output);
  }
}

}  // namespace

void HeapScans::begin(CustomScanState* node, int flags, bool reads_few_rows) {
  EState* estate = node->ss.ps.state;
  const int jit_flags = std::exchange(estate->es_jit_flags, 0);
  auto* plan = static_cast<Plan*>(linitial(castNode(CustomScan, node->ss.ps.plan)->custom_plans));
  scans_ = ExecInitNode(plan, estate, forward_only(flags));
  const List* plans = IsA(plan, Append) ? castNode(Append, plan)->appendplans : list_make1(plan);
  const std::span<PlanState*> unpruned = IsA(plan, Append)
                                             ? std::span(castNode(AppendState, scans_)->appendplans,
                                                         castNode(AppendState, scans_)->as_nplans)
                                             : std::span(&scans_, 1);
  by_number_ = static_cast<Heap**>(palloc0(list_length(plans) * sizeof(void*)));
  int number = 0;
  for (PlanState* scan : unpruned) {
    while (list_nth(plans, number) != scan->plan) {
      ++number;
    }
    add(node, scan, number, reads_few_rows ? 0 : jit_flags);
  }
  estate->es_jit_flags = jit_flags;
}

void HeapScans::add(CustomScanState* node, PlanState* plan, int number, int jit_flags) {
  if (!IsA(plan, SeqScanState)) {
    elog(ERROR, "unexpected node under a weighted scan: %d", static_cast<int>(nodeTag(plan)));
  }
  by_number_[number] = Heap::create(&castNode(SeqScanState, plan)->ss, number, jit_flags);
  heaps_ = lappend(heaps_, by_number_[number]);
  // The executor does not see the scan as the node's child. So the node adopts the scan's subplans,
  // which have to be explained and shut down.
  node->ss.ps.subPlan = list_concat(node->ss.ps.subPlan, plan->subPlan);
}

// Outside a recheck the scans need no rescan. They have not run, and the node has already told
// their subplans of any changed parameters.
void HeapScans::rescan(CustomScanState* node) const {
  if (are_being_rechecked()) {
    UpdateChangedParamSet(scans_, node->ss.ps.chgParam);
    ExecReScan(scans_);
  }
}

// A recheck of some other query level's row does not count, because it runs this level as usual.
bool HeapScans::are_being_rechecked() const {
  const EPQState* recheck = scans_->state->es_epq_active;
  if (recheck == nullptr) {
    return false;
  }
  for (const Heap* heap : each<Heap>(heaps_)) {
    const Index table = reinterpret_cast<const Scan*>(heap->plan->ps.plan)->scanrelid - 1;
    if (recheck->relsubs_slot[table] != nullptr || recheck->relsubs_rowmark[table] != nullptr) {
      return true;
    }
  }
  return false;
}

void HeapScans::end() const { ExecEndNode(scans_); }

List* HeapScans::wanted() const {
  List* wanted = NIL;
  const auto consider = [&](Heap* heap) {
    heap->begin_row();
    wanted = ExecQual(heap->one_time_filter, heap->context()) ? lappend(wanted, heap) : wanted;
  };
  PartitionPruneState* pruning =
      IsA(scans_, AppendState) ? castNode(AppendState, scans_)->as_prune_state : nullptr;
  if (pruning != nullptr && pruning->do_exec_prune && heaps_ != NIL) {
    const Bitmapset* unpruned = unpruned_children(pruning);
    for (int i = -1; (i = bms_next_member(unpruned, i)) >= 0;) {
      consider(static_cast<Heap*>(list_nth(heaps_, i)));
    }
  } else {
    for (Heap* heap : each<Heap>(heaps_)) {
      consider(heap);
    }
  }
  return wanted;
}

void HeapScans::explain(List* ancestors, ExplainState* output) const {
  List* tables = NIL;
  for (const Heap* heap : each<Heap>(heaps_)) {
    tables = lappend_oid(tables, RelationGetRelid(heap->table()));
  }
  explain_names("Table", tables, output);
  if (heaps_ == NIL) {
    return;
  }
  // Only the first heap's conditions are shown, since the others' are usually the same.
  const auto* heap = static_cast<Heap*>(linitial(heaps_));
  Plan* plan = heap->plan->ps.plan;
  List* context = set_deparse_context_plan(output->deparse_cxt, plan, ancestors);
  show_conditions("One-Time Filter", heap->one_time_conditions(), context, output);
  show_conditions("Row Filter", plan->qual, context, output);
}

void explain_names(const char* label, const List* relations, ExplainState* output) {
  StringInfo text = makeStringInfo();
  for (int i = 0; i < list_length(relations); ++i) {
    if (const char* name = get_rel_name(list_nth_oid(relations, i))) {
      appendStringInfo(text, "%s%s", text->len > 0 ? ", " : "", quote_identifier(name));
    }
  }
  if (text->len > 0) {
    ExplainPropertyText(label, text->data, output);
  }
}

void explain_count(const char* label, std::uint64_t count, ExplainState* output) {
  if (output->analyze) {
    ExplainPropertyInteger(label, nullptr, static_cast<int64>(count), output);
  }
}

}  // namespace cascade::pg

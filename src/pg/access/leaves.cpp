#include "pg/access/leaves.hpp"

#include "pg/base/custom_scans.hpp"

namespace cascade::pg {
namespace {

bool scans_a_table(const Plan* plan) {
  return IsA(plan, IndexScan) || IsA(plan, BitmapHeapScan) || IsA(plan, TidScan) ||
         IsA(plan, TidRangeScan);
}

Index table_of(const Plan* plan) { return reinterpret_cast<const Scan*>(plan)->scanrelid; }

}  // namespace

void Leaves::begin(CustomScanState* node, int flags, bool probes) {
  EState* estate = node->ss.ps.state;
  const int jit_flags = std::exchange(estate->es_jit_flags, 0);
  // Each child is read forwards, and afresh for each run.
  flags &= ~(EXEC_FLAG_REWIND | EXEC_FLAG_BACKWARD | EXEC_FLAG_MARK);
  const List* plans = castNode(CustomScan, node->ss.ps.plan)->custom_plans;
  scans_ = ExecInitNode(static_cast<Plan*>(linitial(plans)), estate, flags);
  leaves_ = NIL;
  if (IsA(scans_, AppendState)) {
    const AppendState* append = castNode(AppendState, scans_);
    for (int i = 0; i < append->as_nplans; ++i) {
      add(node, append->appendplans[i], probes ? 0 : jit_flags);
    }
  } else {
    add(node, scans_, probes ? 0 : jit_flags);
  }
  add_others(node, flags);
  estate->es_jit_flags = jit_flags;
}

void Leaves::add(CustomScanState* node, PlanState* plan, int jit_flags) {
  if (!IsA(plan, SeqScanState)) {
    elog(ERROR, "unexpected node under a weighted scan: %d", static_cast<int>(nodeTag(plan)));
  }
  leaves_ = lappend(
      leaves_, Leaf::create(&castNode(SeqScanState, plan)->ss, list_length(leaves_), jit_flags));
  // The executor cannot see the leaf, but has to explain and shut down its subplans.
  node->ss.ps.subPlan = list_concat(node->ss.ps.subPlan, plan->subPlan);
}

// The table of a pruned leaf may not be opened.
void Leaves::add_others(CustomScanState* node, int flags) const {
  EState* estate = node->ss.ps.state;
  List* plans = list_copy_tail(castNode(CustomScan, node->ss.ps.plan)->custom_plans, 1);
  if (plans == NIL) {
    return;
  }
  auto** by_table = static_cast<Leaf**>(palloc0((estate->es_range_table_size + 1) * sizeof(void*)));
  for (Leaf* leaf : each<Leaf>(leaves_)) {
    by_table[table_of(leaf->plan->ps.plan)] = leaf;
  }
  for (Plan* plan : each<Plan>(plans)) {
    Leaf* leaf = scans_a_table(plan) ? by_table[table_of(plan)] : nullptr;
    if (leaf != nullptr || !scans_a_table(plan)) {
      node->custom_ps = lappend(node->custom_ps, ExecInitNode(plan, estate, flags));
    }
    if (leaf != nullptr) {
      leaf->own_plan = static_cast<ScanState*>(llast(node->custom_ps));
    }
  }
}

// The leaves have no position to go back to, and the node has told their subplans of any change.
// The other children are rescanned when they are next used.
void Leaves::rescan(CustomScanState* node) const {
  pass_on_changed_parameters(node);
  if (are_being_rechecked()) {
    UpdateChangedParamSet(scans_, node->ss.ps.chgParam);
    ExecReScan(scans_);
  }
}

// A recheck for some other query level runs this one as usual.
bool Leaves::are_being_rechecked() const {
  const EPQState* recheck = scans_->state->es_epq_active;
  if (recheck == nullptr) {
    return false;
  }
  for (const Leaf* leaf : each<Leaf>(leaves_)) {
    const Index table = table_of(leaf->plan->ps.plan) - 1;
    if (recheck->relsubs_slot[table] != nullptr || recheck->relsubs_rowmark[table] != nullptr) {
      return true;
    }
  }
  return false;
}

void Leaves::end(CustomScanState* node) const {
  for (PlanState* child : each<PlanState>(node->custom_ps)) {
    ExecEndNode(child);
  }
  ExecEndNode(scans_);
}

List* Leaves::wanted() const {
  List* wanted = NIL;
  const auto consider = [&](Leaf* leaf) {
    leaf->begin_row();
    wanted = ExecQual(leaf->gate, leaf->context()) ? lappend(wanted, leaf) : wanted;
  };
  PartitionPruneState* pruning =
      IsA(scans_, AppendState) ? castNode(AppendState, scans_)->as_prune_state : nullptr;
  if (pruning != nullptr && pruning->do_exec_prune && leaves_ != NIL) {
    const Bitmapset* unpruned = unpruned_children(pruning);
    for (int i = -1; (i = bms_next_member(unpruned, i)) >= 0;) {
      consider(static_cast<Leaf*>(list_nth(leaves_, i)));
    }
  } else {
    for (Leaf* leaf : each<Leaf>(leaves_)) {
      consider(leaf);
    }
  }
  return wanted;
}

}  // namespace cascade::pg

// What EXPLAIN says of a node's leaves.
#include "pg/access/leaves.hpp"

extern "C" {
#include <nodes/makefuncs.h>
#include <utils/builtins.h>
#include <utils/lsyscache.h>
#include <utils/rel.h>
#include <utils/ruleutils.h>
}

namespace cascade::pg {
namespace {

List* add_name(List* names, Oid relation) {
  const char* name = OidIsValid(relation) ? get_rel_name(relation) : nullptr;
  return name != nullptr ? lappend(names, const_cast<char*>(quote_identifier(name))) : names;
}

void show_names(const char* label, const List* names, ExplainState* output) {
  StringInfo text = makeStringInfo();
  for (const char* name : each<char>(names)) {
    appendStringInfo(text, "%s%s", text->len > 0 ? ", " : "", name);
  }
  if (names != NIL) {
    ExplainPropertyText(label, text->data, output);
  }
}

void show_conditions(const char* label, List* conditions, List* context, ExplainState* output) {
  if (conditions != NIL) {
    Node* all = as_node(make_ands_explicit(conditions));
    ExplainPropertyText(label, deparse_expression(all, context, output->verbose, false), output);
  }
}

}  // namespace

void Leaves::explain(CustomScanState* node, List* ancestors, ExplainState* output) const {
  List* tables = NIL;
  List* indexes = NIL;
  for (const Leaf* leaf : each<Leaf>(leaves_)) {
    tables = add_name(tables, RelationGetRelid(leaf->table()));
    indexes = add_name(indexes, leaf->walk.index);
  }
  show_names("Table", tables, output);
  show_names("Index", indexes, output);
  if (leaves_ == NIL) {
    return;
  }
  // The first leaf's conditions stand for all.
  const auto* leaf = static_cast<Leaf*>(linitial(leaves_));
  Plan* plan = leaf->plan->ps.plan;
  List* context = set_deparse_context_plan(output->deparse_cxt, plan,
                                           lcons(node->ss.ps.plan, list_copy(ancestors)));
  show_conditions("One-Time Filter", make_ands_implicit(leaf->entry(kGateEntry)), context, output);
  show_conditions("Index Cond", leaf->walk.keys, context, output);
  show_conditions("Row Filter", plan->qual, context, output);
}

void explain_count(const char* label, std::uint64_t count, ExplainState* output) {
  if (output->analyze) {
    ExplainPropertyInteger(label, nullptr, static_cast<int64>(count), output);
  }
}

void explain_counts(const ScanCounts& counts, bool probes, ExplainState* output) {
  if (probes && output->analyze) {
    explain_count("Probes", counts.probes, output);
    explain_count("Index Entries", counts.index_entries, output);
    ExplainPropertyBool("Gave Up", counts.gave_up, output);
  }
  explain_count("Rows Swept", counts.rows_swept, output);
}

}  // namespace cascade::pg

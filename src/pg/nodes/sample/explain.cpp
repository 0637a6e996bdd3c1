// What EXPLAIN says of a scan.
#include "pg/nodes/sample/state.hpp"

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
  return OidIsValid(relation)
             ? lappend(names, const_cast<char*>(quote_identifier(get_rel_name(relation))))
             : names;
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

// The first leaf's stands for all.
void show_conditions(const Leaf* leaf, List* ancestors, ExplainState* output) {
  Plan* plan = leaf->plan->ps.plan;
  if (plan->qual != NIL) {
    List* context = set_deparse_context_plan(output->deparse_cxt, plan, ancestors);
    Node* conditions = as_node(make_ands_explicit(plan->qual));
    ExplainPropertyText("Row Filter",
                        deparse_expression(conditions, context, output->verbose, false), output);
  }
}

void show_count(const char* label, std::uint64_t count, ExplainState* output) {
  ExplainPropertyInteger(label, nullptr, static_cast<int64>(count), output);
}

}  // namespace

void explain_scan(CustomScanState* scan, List* ancestors, ExplainState* output) {
  const SampleScan* self = SampleScan::of(scan);
  List* tables = NIL;
  List* indexes = NIL;
  for (const Leaf* leaf : each<Leaf>(self->leaves)) {
    tables = add_name(tables, RelationGetRelid(leaf->table()));
    indexes = add_name(indexes, leaf->index);
  }
  ExplainPropertyText("Method", self->job.may_probe ? "probe" : "sweep", output);
  show_names("Table", tables, output);
  show_names("Index", indexes, output);
  if (self->leaves != NIL) {
    show_conditions(static_cast<Leaf*>(linitial(self->leaves)),
                    lcons(scan->ss.ps.plan, list_copy(ancestors)), output);
  }
  if (!output->analyze) {
    return;
  }
  if (self->job.may_probe) {
    show_count("Probes", self->counts.probes, output);
    show_count("Index Entries", self->counts.index_entries, output);
    ExplainPropertyBool("Gave Up", self->counts.gave_up, output);
  }
  show_count("Rows Swept", self->counts.rows_swept, output);
}

}  // namespace cascade::pg

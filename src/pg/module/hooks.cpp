// Where the planner calls us. Nothing needs preloading: the planner loads this library for the
// support function, when it costs a sampler, and that is in time for the hook.
//
// Planning neither throws nor has destructors, so it is written as PostgreSQL's own code would be.
#include "pg/aggregates/twins.hpp"
#include "pg/executor/batch/node.hpp"
#include "pg/executor/candidate.hpp"
#include "pg/executor/sample/node.hpp"
#include "pg/executor/settings.hpp"
#include "pg/executor/shuffle/node.hpp"
#include "pg/functions/arrays/fixed_arguments.hpp"
#include "pg/once/misuse.hpp"
#include "pg/once/node.hpp"
#include "pg/once/notes.hpp"
#include "pg/once/planning.hpp"
#include "pg/planner/random_order.hpp"
#include "pg/planner/sample_paths.hpp"
#include "pg/planner/shuffle_paths.hpp"

extern "C" {
#include <nodes/supportnodes.h>
#include <optimizer/paths.h>
#include <optimizer/planner.h>

#ifdef PG_MODULE_MAGIC_EXT
PG_MODULE_MAGIC_EXT(.name = "cascade_sample", .version = CASCADE_VERSION);
#else
PG_MODULE_MAGIC;
#endif
PG_FUNCTION_INFO_V1(cascade_sample_support);
PGDLLEXPORT void _PG_init(void);  // NOLINT(bugprone-reserved-identifier): PostgreSQL names it
}

namespace cascade::pg {
namespace {

create_upper_paths_hook_type earlier_hook = nullptr;

void plan_samples(PlannerInfo* root, UpperRelationKind stage, RelOptInfo* input, RelOptInfo* output,
                  void* extra) {
  if (earlier_hook != nullptr) {
    earlier_hook(root, stage, input, output, extra);
  }
  if (stage == UPPERREL_GROUP_AGG) {
    add_scan_paths(root, input, output, static_cast<GroupPathExtraData*>(extra));
  } else if (stage == UPPERREL_WINDOW) {
    explain_sampling_windows(root, input);
  } else if (stage == UPPERREL_ORDERED) {
    add_shuffle_path(root, input, output);
  }
  draw_once(root, stage, output);
  if (stage == UPPERREL_FINAL && has_statement_drawn(root)) {
    refuse_misuse(root);
  }
}

set_rel_pathlist_hook_type earlier_rel_hook = nullptr;

void plan_relation(PlannerInfo* root, RelOptInfo* rel, Index index, RangeTblEntry* entry) {
  if (earlier_rel_hook != nullptr) {
    earlier_rel_hook(root, rel, index, entry);
  }
  keep_from_memoize(root, rel);
}

}  // namespace
}  // namespace cascade::pg

// This support function answers no request. It makes the planner load the library, and tells us
// when a sampler is being costed.
PGDLLEXPORT Datum cascade_sample_support(PG_FUNCTION_ARGS) {
  auto* request = reinterpret_cast<SupportRequestCost*>(cascade::pg::support_request(fcinfo));
  // A cost request with no node is about an aggregate's transition function.
  if (IsA(request, SupportRequestCost) && request->root != nullptr && request->node == nullptr) {
    cascade::pg::prepare_to_aggregate(request->root);
  }
  return 0;
}

void _PG_init(void) {
  RegisterCustomScanMethods(&cascade::pg::kDrawOnceMethods);
  RegisterCustomScanMethods(&cascade::pg::kSampleScanMethods);
  RegisterCustomScanMethods(&cascade::pg::kShuffleMethods);
  RegisterCustomScanMethods(&cascade::pg::kBatchMethods);
  RegisterCustomScanMethods(&cascade::pg::kCandidateMethods);
  cascade::pg::watch_for_cursors();
  cascade::pg::define_scan_settings();
  cascade::pg::watch_running_queries();
  cascade::pg::guard_twins();
  cascade::pg::earlier_rel_hook = std::exchange(set_rel_pathlist_hook, cascade::pg::plan_relation);
  cascade::pg::earlier_hook = create_upper_paths_hook;
  create_upper_paths_hook = cascade::pg::plan_samples;
}

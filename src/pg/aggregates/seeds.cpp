#include "pg/aggregates/seeds.hpp"

#include "pg/base/boundary.hpp"
#include "pg/base/catalog.hpp"
#include "pg/base/notes.hpp"

extern "C" {
#include <executor/executor.h>
}

namespace cascade::pg {
namespace {

// Finds the level that a plan node belongs to. A function is told its own node, but nothing above
// it.
LevelRuns* runs_of(const void* node) {
  return Notes<LevelRuns>::find(
      [node](const LevelRuns& level) { return list_member_ptr(level.nodes, node); });
}

Node* argument_of(const Aggref* call, int position) {
  return as_node(list_nth_node(TargetEntry, call->args, position)->expr);
}

bool has_var(Node* expression) {
  return any_node(expression, [](Node* node) { return IsA(node, Var); });
}

}  // namespace

LevelRuns* LevelRuns::create(List* nodes) {
  return &Notes<LevelRuns>::add(CurrentMemoryContext, {nodes, 0, nullptr, NIL});
}

SeedNumbering& SeedNumbering::of(FunctionCallInfo fcinfo, int argument) {
  MemoryContext context = fcinfo->flinfo->fn_mcxt;
  auto* own = create_in<SeedNumbering>(context);
  own->level_ = runs_of(fcinfo->context);
  own->transition_ = fcinfo->flinfo->fn_oid;
  own->position_ = argument - 1;
  own->aggregate_ = AggGetAggref(fcinfo);
  if (own->aggregate_ == nullptr) {
    own->window_ = castNode(WindowAggState, fcinfo->context);
  }
  if (own->level_ == nullptr || own->window_ != nullptr) {
    return *own;
  }
  return *call_postgres([=] {
    if (has_var(argument_of(own->aggregate_, own->position_))) {
      return own;
    }
    List*& shared = own->level_->shared_numberings;
    for (SeedNumbering* copy : each<SeedNumbering>(shared)) {
      if (copy->aggregate_->aggtransno == own->aggregate_->aggtransno) {
        return copy;
      }
    }
    MemoryContext previous = MemoryContextSwitchTo(context);
    shared = lappend(shared, own);
    MemoryContextSwitchTo(previous);
    return own;
  });
}

std::uint64_t SeedNumbering::next(std::int64_t seed) {
  has_varied_ = has_varied_ || (last_seed_ && last_seed_ != seed);
  bool is_repeat = last_seed_ == seed;
  if (level_ != nullptr && std::exchange(run_, level_->run) != level_->run && is_repeat) {
    is_repeat = !call_postgres([this] { return comes_from_column(); });
  }
  last_seed_ = seed;
  repeats_ = is_repeat ? repeats_ + 1 : 0;
  return repeats_;
}

bool SeedNumbering::is_column(Node* seed) const {
  return any_node(seed, [this](Node* node) {
    return IsA(node, Var) || (IsA(node, Param) && castNode(Param, node)->paramkind == PARAM_EXEC &&
                              bms_is_member(castNode(Param, node)->paramid, level_->outer_params));
  });
}

bool SeedNumbering::comes_from_column() const {
  if (aggregate_ != nullptr) {
    return is_column(argument_of(aggregate_, position_));
  }
  // A window does not say which of its calls is running. If its calls of this sampler have both
  // constant seeds and seeds from columns, the seeds seen so far tell which kind this one has.
  bool any_column = false;
  List* constants = NIL;
  for (const WindowFuncExprState* call : each<WindowFuncExprState>(window_->funcs)) {
    if (!call->wfunc->winagg) {
      continue;
    }
    const FormData_pg_aggregate entry = catalog_entry(call->wfunc->winfnoid);
    if (entry.aggtransfn == transition_ || entry.aggmtransfn == transition_) {
      if (is_column(static_cast<Node*>(list_nth(call->wfunc->args, position_)))) {
        any_column = true;
      } else {
        constants = lappend(constants, list_nth(call->args, position_));
      }
    }
  }
  if (any_column && !has_varied_) {
    for (ExprState* constant : each<ExprState>(constants)) {
      bool is_null;
      const Datum seed = ExecEvalExpr(constant, window_->tmpcontext, &is_null);
      if (!is_null && DatumGetInt64(seed) == last_seed_) {
        return false;
      }
    }
  }
  return any_column;
}

}  // namespace cascade::pg

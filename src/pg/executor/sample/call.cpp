#include "pg/executor/sample/call.hpp"

#include "pg/aggregates/capped/calls.hpp"
#include "pg/aggregates/soundness.hpp"
#include "pg/aggregates/table.hpp"
#include "pg/base/catalog.hpp"

namespace cascade::pg {
namespace {

// The planner assumes this k when it is not a constant. If k is far larger, probes give up.
constexpr double kGuessAtK = 20;

std::optional<ScanCall> call_of_ours(const Aggref* aggregate) {
  const FormData_pg_aggregate entry = catalog_entry(aggregate->aggfnoid);
  const Part* final = part_of(entry.aggfinalfn, Duty::kFinal);
  if (final == nullptr || final->family == Family::kEstimate || !is_wholly_ours(entry)) {
    return std::nullopt;
  }
  ScanCall call{aggregate, final->family, sampler_of(entry.aggtransfn), final->result,
                WeightType::kNone};
  if (call.family == Family::kConsistent) {
    call.sampler = call.arguments() > Sampler::k_argument() ? &kWithoutReplacement : &kChoice;
  } else if (call.sampler != nullptr && call.arguments() >= call.sampler->seed_argument()) {
    // A call with a bigint seed is left to the aggregate, because its result is frozen and depends
    // on the order of the rows.
    return std::nullopt;
  }
  call.weight_type = find_weight_type(exprType(as_node(call.argument(call.weight_argument()))));
  return is_scannable(call.weight_type) ? std::optional(call) : std::nullopt;
}

}  // namespace

std::optional<ScanCall> ScanCall::of(const Aggref* aggregate) {
  // A scan takes each row as it comes, so it cannot sort rows or remove duplicates first.
  if (aggregate->aggorder != NIL || aggregate->aggdistinct != NIL || aggregate->aggvariadic) {
    return std::nullopt;
  }
  std::optional<ScanCall> call =
      aggregate->aggfnoid == F_COUNT_
          ? ScanCall{aggregate, Family::kCount, nullptr, Result::kUsual, WeightType::kNone}
          : call_of_ours(aggregate);
  if (call && aggregate->aggsplit != AGGSPLIT_SIMPLE) {
    call->result = Result::kPartialState;
  }
  return call;
}

ScanCall ScanCall::to_run(const Aggref* aggregate) {
  require_right_to_call(aggregate->aggfnoid);
  const std::optional<ScanCall> call = of(aggregate);
  if (!call) {
    elog(ERROR, "aggregate %u cannot be computed by a scan", aggregate->aggfnoid);
  }
  return *call;
}

bool ScanCall::is_parameter(int number) const {
  return number > weight_argument() &&
         !(family == Family::kQuota && number == QuotaCall::kTagArgument) &&
         !(family == Family::kBudget && number == BudgetCall::kTagArgument);
}

List* ScanCall::columns() const {
  List* columns = NIL;
  for (int number = 1; number <= arguments(); ++number) {
    columns = lappend(columns, argument(number));
  }
  return aggregate->aggfilter != nullptr ? lappend(columns, aggregate->aggfilter) : columns;
}

double ScanCall::expected_k() const {
  if (family == Family::kCount || (sampler != nullptr && !sampler->takes_k())) {
    return 1;
  }
  if (family == Family::kBudget) {
    return kGuessAtK;
  }
  // Only a constant k is read. Any other expression could raise an error that the query itself
  // would never reach.
  Expr* k = argument(weight_argument() + 1);
  return IsA(k, Const) && !castNode(Const, k)->constisnull
             ? std::max(static_cast<double>(DatumGetInt64(castNode(Const, k)->constvalue)), 1.0)
             : kGuessAtK;
}

}  // namespace cascade::pg

// weighted_sample_quota() and weighted_sample_budget().
#include "pg/aggregates/capped/state.hpp"
#include "pg/aggregates/combining.hpp"
#include "pg/aggregates/parameters.hpp"
#include "pg/base/nodes.hpp"
#include "pg/base/session_bits.hpp"

extern "C" {
#include <utils/lsyscache.h>
}

namespace cascade::pg {
namespace {

// Whether two collations agree on which strings are equal. Can ereport.
bool tell_the_same_apart(Oid first, Oid second) {
  return first == second ||
         (OidIsValid(first) && OidIsValid(second) && get_collation_isdeterministic(first) &&
          get_collation_isdeterministic(second));
}

// Finds the collation of the class argument, since the function is told only the one merged from
// all its arguments. A window does not say which of its calls is running, so all the possible ones
// have to agree. Can ereport.
Oid collation_of_class(FunctionCallInfo fcinfo) {
  constexpr int kPosition = QuotaCall::kTagArgument - 1;
  if (const Aggref* call = AggGetAggref(fcinfo)) {
    return exprCollation(as_node(list_nth_node(TargetEntry, call->args, kPosition)->expr));
  }
  std::optional<Oid> found;
  for (const WindowFuncExprState* state :
       each<WindowFuncExprState>(castNode(WindowAggState, fcinfo->context)->funcs)) {
    const WindowFunc* call = state->wfunc;
    if (!call->winagg || catalog_entry(call->winfnoid).aggtransfn != fcinfo->flinfo->fn_oid ||
        call->inputcollid != PG_GET_COLLATION()) {
      continue;
    }
    auto* argument = static_cast<Node*>(list_nth(call->args, kPosition));
    if (exprType(argument) != get_fn_expr_argtype(fcinfo->flinfo, QuotaCall::kTagArgument)) {
      continue;
    }
    if (found && !tell_the_same_apart(*found, exprCollation(argument))) {
      ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
              errmsg("cannot tell apart the collations of two quotas over one window"),
              errhint("Give each class an explicit COLLATE clause."));
    }
    found = exprCollation(argument);
  }
  return found.value_or(PG_GET_COLLATION());
}

template <class Call>
CappedTypes capped_types_of(FunctionCallInfo fcinfo) {
  const auto type_at = [=](int index) { return ValueType::of(argument_type(fcinfo, index)); };
  CappedTypes types{type_at(kValueArgument), type_at(Call::kTagArgument), {}, InvalidOid};
  if constexpr (std::is_same_v<Call, BudgetCall>) {
    types.budget = type_at(BudgetCall::kBudgetArgument);
  } else {
    types.class_collation = call_postgres([=] { return collation_of_class(fcinfo); });
  }
  return types;
}

template <class Call>
struct CappedSite {
  WeightType weight_type;
  Call call;
  Generator bits = generator_from_session();

  explicit CappedSite(FunctionCallInfo fcinfo)
      : weight_type(weight_type_of(argument_type(fcinfo, kWeightArgument))),
        call(capped_types_of<Call>(fcinfo)) {}
};

CallArguments arguments_of(FunctionCallInfo fcinfo) {
  return {fcinfo->args, static_cast<std::size_t>(PG_NARGS())};
}

template <class Call>
Value tag_argument(FunctionCallInfo fcinfo) {
  return {PG_GETARG_DATUM(Call::kTagArgument), PG_ARGISNULL(Call::kTagArgument)};
}

template <class Call>
Datum offer_tagged(FunctionCallInfo fcinfo) {
  MemoryContext context = checked_context(fcinfo);
  auto& site = site_of<CappedSite<Call>>(fcinfo);
  auto* state = pointer_argument<CappedState<Call>>(fcinfo, 0);
  if (state == nullptr) {
    state = create_in<CappedState<Call>>(context, site.call,
                                         site.call.read_fixed(arguments_of(fcinfo)), &site.bits);
  } else if (!site.call.are_plainly_unchanged(state->fixed(), arguments_of(fcinfo))) {
    site.call.require_same(state->fixed(), site.call.read_fixed(arguments_of(fcinfo)));
  }
  const OwnedWeight weight = read_weight(fcinfo->args[kWeightArgument], site.weight_type);
  state->offer([=] { return value_argument(fcinfo); }, tag_argument<Call>(fcinfo), weight.get(),
               context);
  PG_RETURN_POINTER(state);
}

// A fast path in front of offer_tagged(), like quick_transition() in transition.hpp.
template <class Call>
Datum quickly_offer_tagged(FunctionCallInfo fcinfo) noexcept {
  auto* state = pointer_argument<CappedState<Call>>(fcinfo, 0);
  const auto* site = static_cast<CappedSite<Call>*>(fcinfo->flinfo->fn_extra);
  if (state != nullptr && site != nullptr &&
      site->call.are_plainly_unchanged(state->fixed(), arguments_of(fcinfo)) &&
      state->try_pass_over(fcinfo->args[kWeightArgument], site->weight_type,
                           [=] { return tag_argument<Call>(fcinfo); })) [[likely]] {
    PG_RETURN_POINTER(state);
  }
  return enter<offer_tagged<Call>>(fcinfo);
}

template <class Call>
Datum final_capped(FunctionCallInfo fcinfo) {
  MemoryContext context = once_checked_context(fcinfo);
  auto* state = pointer_argument<CappedState<Call>>(fcinfo, 0);
  if (state == nullptr) {
    PG_RETURN_NULL();
  }
  return state->to_array(context);
}

}  // namespace

CASCADE_EXPORT_NOEXCEPT(cascade_quota_transition, quickly_offer_tagged<QuotaCall>)
CASCADE_EXPORT(cascade_quota_final, final_capped<QuotaCall>)
CASCADE_EXPORT(cascade_quota_serialize, serialize<CappedState<QuotaCall>>)
CASCADE_EXPORT(cascade_quota_deserialize, deserialize<CappedState<QuotaCall>>)
CASCADE_EXPORT(cascade_quota_combine, combine<CappedState<QuotaCall>>)

CASCADE_EXPORT_NOEXCEPT(cascade_budget_transition, quickly_offer_tagged<BudgetCall>)
CASCADE_EXPORT(cascade_budget_final, final_capped<BudgetCall>)
CASCADE_EXPORT(cascade_budget_serialize, serialize<CappedState<BudgetCall>>)
CASCADE_EXPORT(cascade_budget_deserialize, deserialize<CappedState<BudgetCall>>)
CASCADE_EXPORT(cascade_budget_combine, combine<CappedState<BudgetCall>>)

}  // namespace cascade::pg

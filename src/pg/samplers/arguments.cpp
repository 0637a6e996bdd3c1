#include "pg/samplers/arguments.hpp"

#include "pg/samplers/roles.hpp"

extern "C" {
#include <nodes/primnodes.h>
}

namespace cascade::pg {

std::int64_t read_at_least(const char* name, std::int64_t minimum, NullableDatum argument) {
  if (argument.isnull) {
    CASCADE_FAIL(errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("%s must not be null", name));
  }
  const long long number = DatumGetInt64(argument.value);
  if (number < minimum) {
    CASCADE_FAIL(
        errcode(ERRCODE_INVALID_PARAMETER_VALUE),
        errmsg("%s must be at least %d, but is %lld", name, static_cast<int>(minimum), number));
  }
  return number;
}

const Sampler* sampler_of(Oid transition) {
  for (const auto& [symbol, sampler] : {std::pair{"cascade_wor_transition", &kWithoutReplacement},
                                        {"cascade_wr_transition", &kWithReplacement},
                                        {"cascade_bounded_transition", &kBounded},
                                        {"cascade_choice_transition", &kChoice},
                                        {"cascade_pps_transition", &kProportional}}) {
    if (is_c_function(transition, symbol)) {
      return sampler;
    }
  }
  return nullptr;
}

std::int64_t read_k(NullableDatum k) { return read_at_least("k", 0, k); }

Parameters Parameters::read(std::span<const NullableDatum> arguments, const Sampler& sampler) {
  Parameters parameters{sampler.k, sampler.max_draws, 0};
  if (sampler.takes_k()) {
    parameters.k = read_k(arguments[Sampler::k_argument()]);
  }
  if (sampler.takes_max_draws()) {
    parameters.max_draws = read_at_least("max_draws", 1, arguments[sampler.max_draws_argument()]);
  }
  if (std::ssize(arguments) > sampler.seed_argument()) {
    parameters.seed = read_at_least("seed", PG_INT64_MIN, arguments[sampler.seed_argument()]);
  }
  return parameters;
}

void require_same(const char* name, std::int64_t first, std::int64_t later) {
  if (first != later) {
    CASCADE_FAIL(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                 errmsg("%s must be the same on every row of a group", name),
                 errdetail("Found both %lld and %lld.", static_cast<long long>(first),
                           static_cast<long long>(later)));
  }
}

void Parameters::require_same(const Parameters& later) const {
  pg::require_same("k", k, later.k);
  pg::require_same("max_draws", max_draws, later.max_draws);
  pg::require_same("seed", seed, later.seed);
}

bool is_constant(FunctionCallInfo fcinfo, int index) {
  Node* call = fcinfo->flinfo->fn_expr;
  return call != nullptr && IsA(call, FuncExpr) &&
         IsA(list_nth(castNode(FuncExpr, call)->args, index), Const);
}

bool parameters_are_constant(FunctionCallInfo fcinfo) {
  const Aggref* call = AggGetAggref(fcinfo);
  if (call == nullptr) {
    return false;
  }
  // The call's list lacks the state, and goes on with any ORDER BY expressions.
  for (int index = Sampler::k_argument(); index < PG_NARGS(); ++index) {
    if (!IsA(list_nth_node(TargetEntry, call->args, index - 1)->expr, Const)) {
      return false;
    }
  }
  return true;
}

Oid argument_type(FunctionCallInfo fcinfo, int index) {
  const Oid type = call_postgres([=] { return get_fn_expr_argtype(fcinfo->flinfo, index); });
  if (!OidIsValid(type)) {
    CASCADE_FAIL(errcode(ERRCODE_INDETERMINATE_DATATYPE),
                 errmsg("could not determine input data type"));
  }
  return type;
}

}  // namespace cascade::pg

#include "pg/aggregates/parameters.hpp"

#include "pg/base/nodes.hpp"

namespace cascade::pg {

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

void Parameters::require_same(const Parameters& later) const {
  pg::require_same("k", k, later.k);
  pg::require_same("max_draws", max_draws, later.max_draws);
  pg::require_same("seed", seed, later.seed);
}

bool parameters_are_constant(FunctionCallInfo fcinfo) {
  const Aggref* call = AggGetAggref(fcinfo);
  if (call == nullptr) {
    return false;
  }
  // The Aggref's argument list lacks the state, and ends with any ORDER BY expressions.
  for (int index = Sampler::k_argument(); index < PG_NARGS(); ++index) {
    if (!IsA(list_nth_node(TargetEntry, call->args, index - 1)->expr, Const)) {
      return false;
    }
  }
  return true;
}

}  // namespace cascade::pg

// The arguments of a sampler's transition function, and their rules:
//   (state, value, weight [, k] [, max_draws] [, seed])
#pragma once

#include "pg/base/arguments.hpp"
#include "pg/base/values.hpp"

namespace cascade::pg {

inline constexpr int kValueArgument = 1;
inline constexpr int kWeightArgument = 2;

// A sampler makes k draws, of which at most max_draws may be the same row. Each of the two is
// either an argument or fixed.
struct Sampler {
  static constexpr std::int64_t kFromArgument = -1;

  std::int64_t k;
  std::int64_t max_draws;
  std::uint64_t stream;  // part of the key of a seeded generator

  constexpr bool takes_k() const { return k == kFromArgument; }
  constexpr bool takes_max_draws() const { return max_draws == kFromArgument; }
  static constexpr int k_argument() { return kWeightArgument + 1; }
  constexpr int max_draws_argument() const { return k_argument() + (takes_k() ? 1 : 0); }
  constexpr int seed_argument() const { return max_draws_argument() + (takes_max_draws() ? 1 : 0); }
  bool is_seeded(FunctionCallInfo fcinfo) const { return PG_NARGS() > seed_argument(); }
};

inline constexpr Sampler kWithoutReplacement{Sampler::kFromArgument, 1, 1};
inline constexpr Sampler kWithReplacement{Sampler::kFromArgument, PG_INT64_MAX, 2};
inline constexpr Sampler kBounded{Sampler::kFromArgument, Sampler::kFromArgument, 3};
inline constexpr Sampler kChoice{1, 1, 4};
inline constexpr Sampler kProportional{Sampler::kFromArgument, 1, 5};

// The arguments that must be the same on every row of a group.
struct Parameters {
  std::int64_t k;
  std::int64_t max_draws;
  std::int64_t seed;

  // `arguments` are those of a transition function, starting with the state.
  static Parameters read(std::span<const NullableDatum> arguments, const Sampler& sampler);
  static Parameters read(FunctionCallInfo fcinfo, const Sampler& sampler) {
    return read({fcinfo->args, static_cast<std::size_t>(PG_NARGS())}, sampler);
  }

  void require_same(const Parameters& later) const;
};

// Whether the query gives all of a transition function's Parameters as constants. A window function
// is not told, and so says no.
bool parameters_are_constant(FunctionCallInfo fcinfo);

template <const Sampler& kSampler>
bool are_unchanged(FunctionCallInfo fcinfo, const Parameters& first) {
  const auto holds = [&](int index, std::int64_t number) {
    return likely(!PG_ARGISNULL(index)) && likely(PG_GETARG_INT64(index) == number);
  };
  return (!kSampler.takes_k() || holds(Sampler::k_argument(), first.k)) &&
         (!kSampler.takes_max_draws() || holds(kSampler.max_draws_argument(), first.max_draws)) &&
         (likely(!kSampler.is_seeded(fcinfo)) || holds(kSampler.seed_argument(), first.seed));
}

inline Value value_argument(FunctionCallInfo fcinfo) {
  return {PG_GETARG_DATUM(kValueArgument), PG_ARGISNULL(kValueArgument)};
}

}  // namespace cascade::pg

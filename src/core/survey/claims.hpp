// The exact order in which strata are given their units.
#pragma once

#include "core/survey/allocation.hpp"
#include "core/survey/precise.hpp"

namespace cascade {

// A stratum's claim to one more unit.
struct Claim {
  Precise wait;  // held (held + 1) / share^2
  std::int64_t held;
  std::uint32_t stratum;

  // `held` is positive.
  static Claim of(std::uint32_t stratum, const Precise& share, std::int64_t held) {
    const Precise product = Precise::of(DoubleDouble::of(held) *
                                        DoubleDouble::of(static_cast<std::uint64_t>(held) + 1));
    return {product / (share * share), held, stratum};
  }

  // All first units are claimed with the same, infinite strength.
  static Claim to_first_unit(std::uint32_t stratum) { return {{}, 0, stratum}; }
};

// Gives one unit to each of the `count` strongest claims. Either all claims are to first units, or
// none is.
void grant_strongest(std::span<Claim> claims, std::size_t count, std::span<const Stratum> strata,
                     std::span<std::int64_t> given);

}  // namespace cascade

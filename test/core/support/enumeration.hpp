// Computes an algorithm's law exactly, by running it down every path with a coin that takes each
// branch in turn. Equality with the definition is then equality of rationals, not a statistic.
// On the way, the coin checks each estimate against the error bound that the real coin relies on.
#pragma once

#include <functional>

#include "core/exact/coin.hpp"
#include "support/rational.hpp"

namespace cascade::test {

class EnumeratingCoin {
 public:
  std::uint64_t uniform_bits(int count) {
    return branch([&] { return Chances(std::size_t{1} << count, power(2, -count)); });
  }

  std::uint64_t below(std::uint64_t limit) {
    return branch([&] { return Chances(limit, Rational(1, limit)); });
  }

  bool all_zero(int count) { return with_chance(power(2, -count)); }

  // The last branch stands for all longer runs, which no test has the rows or levels to tell apart.
  std::int32_t misses_before_all_zero(int count) {
    std::int32_t misses = 0;
    while (misses < 5 && !all_zero(count)) {
      ++misses;
    }
    return misses;
  }

  bool with_chance(const Rational& chance) {
    return branch([&] { return Chances{chance, 1 - chance}; }) == 0;
  }

  template <class Estimate, class AddExact>
  bool flip(Estimate heads, Estimate tails, std::size_t additions, AddExact add_exact,
            int zero_bits = 0) {
    return branch([&] {
             const Rational chance =
                 shares({value_of(heads), value_of(tails)}, additions, add_exact)[0] *
                 power(2, zero_bits);
             return Chances{chance, 1 - chance};
           }) == 0;
  }

  template <class Estimate, class AddExact>
  bool accept(Estimate part, Estimate whole, std::size_t additions, AddExact add_exact) {
    return branch([&] {
             const Chances both = shares({value_of(part), value_of(whole)}, additions, add_exact);
             return Chances{both[0] / both[1], 1 - both[0] / both[1]};
           }) == 0;
  }

  template <class Estimate, class AddExact>
  std::size_t roll(const Estimate* estimates, std::size_t additions, AddExact add_exact) {
    return branch([&] {
      std::vector<Rational> values;
      for (std::size_t i = 0; i < kDieFaces; ++i) {
        values.push_back(value_of(estimates[i]));
      }
      return shares(values, additions, add_exact);
    });
  }

  std::size_t locate(std::span<const double> ends, double error, const ExactEnd& exact_end);

  static Law law_of(const std::function<Sample(EnumeratingCoin&)>& algorithm);

 private:
  using Chances = std::vector<Rational>;

  struct Fork {
    Chances chances;
    std::size_t taken;
    Rational chance_of_arriving;
  };

  static Chances shares(const std::vector<Rational>& estimates, std::size_t additions,
                        const std::function<void(std::span<ExactSum>)>& add_exact);
  std::size_t branch(const std::function<Chances()>& chances);
  Rational chance_of_path() const;
  bool next_path();

  std::vector<Fork> path_;
  std::size_t depth_ = 0;
};

}  // namespace cascade::test

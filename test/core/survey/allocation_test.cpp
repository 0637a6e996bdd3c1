// Equal proportions: against the definition, against brute force, and at totals beyond both.
#include "core/survey/allocation.hpp"

#include <gtest/gtest.h>

#include <numeric>

#include "support/arbitrary.hpp"

namespace cascade::test {
namespace {

using Units = std::vector<std::int64_t>;

struct Apportionment {
  Weights shares;
  Units minimums = Units(shares.size(), 0);
  Units maximums = Units(shares.size(), INT64_MAX);

  Units computed(std::int64_t total) const {
    std::vector<Stratum> strata(shares.size());
    for (std::size_t i = 0; i < shares.size(); ++i) {
      strata[i] = {shares[i].weight(), minimums[i], maximums[i]};
    }
    const Array<std::int64_t> units = allocate_units(strata, total);
    return {units.begin(), units.end()};
  }

  // Whether row i, holding m, is served before row j, holding n.
  bool goes_first(std::size_t i, std::int64_t m, std::size_t j, std::int64_t n) const {
    const Rational& a = shares[i].value;
    const Rational& b = shares[j].value;
    const Integer x = numerator(a) * denominator(b);
    const Integer y = numerator(b) * denominator(a);
    const Integer lead = x * x * n * (Integer(n) + 1) - y * y * m * (Integer(m) + 1);
    return lead != 0 ? lead > 0 : (x != y ? x > y : i < j);
  }

  bool has_room(std::size_t i, const Units& units) const {
    return shares[i].value > 0 && units[i] < maximums[i];
  }

  void give_next(Units& units) const {
    std::size_t best = SIZE_MAX;
    for (std::size_t i = 0; i < shares.size(); ++i) {
      if (has_room(i, units) && (best == SIZE_MAX || goes_first(i, units[i], best, units[best]))) {
        best = i;
      }
    }
    if (best != SIZE_MAX) {
      ++units[best];
    }
  }

  // Only one allocation has every unit that was given ahead of every unit that was not.
  bool is_the_allocation(const Units& units, std::int64_t total) const {
    const Integer sum = std::accumulate(units.begin(), units.end(), Integer());
    bool holds = sum <= total;
    for (std::size_t j = 0; j < units.size(); ++j) {
      holds &= minimums[j] <= units[j] && units[j] <= maximums[j];
      holds &= shares[j].value > 0 || units[j] == minimums[j];
      for (std::size_t i = 0; has_room(j, units) && i < units.size(); ++i) {
        holds &= sum == total;
        holds &= units[i] == minimums[i] || goes_first(i, units[i] - 1, j, units[j]);
      }
    }
    return holds;
  }

  std::int64_t least_total() const {
    return std::accumulate(minimums.begin(), minimums.end(), std::int64_t{0});
  }

  // Neyman's variance, less a constant.
  Rational variance(const Units& units) const {
    Rational sum;
    for (std::size_t i = 0; i < shares.size(); ++i) {
      sum += shares[i].value * shares[i].value / units[i];
    }
    return sum;
  }
};

// Small whole shares tie often: 1 with one unit, and 6 with eight.
Apportionment any_apportionment(std::int64_t reach) {
  Weights shares = any_in(0, 2) == 0 ? any_weights(5) : Weights();
  for (int count = any_in(0, 5); count > 0; --count) {
    const int share = any_in(0, 8);
    shares.push_back(any_in(0, 2) == 0 ? KnownWeight(share) : KnownWeight::decimal(share));
  }
  Apportionment problem{shares};
  for (std::size_t i = 0; i < shares.size(); ++i) {
    problem.minimums[i] = any_in(0, 3) == 0 ? any_in<std::int64_t>(0, reach) : 0;
    if (any_in(0, 3) == 0) {
      problem.maximums[i] = problem.minimums[i] + any_in<std::int64_t>(0, reach);
    }
  }
  return problem;
}

TEST(Allocation, HandsOutUnitsOneByOne) {
  EXPECT_TRUE(rc::check([] {
    const Apportionment problem = any_apportionment(6);
    Units expected = problem.minimums;
    for (int more = 0; more < 20; ++more, problem.give_next(expected)) {
      RC_ASSERT(problem.computed(problem.least_total() + more) == expected);
    }
  }));
}

TEST(Allocation, IsExactAtAnyTotal) {
  EXPECT_TRUE(rc::check([] {
    const std::int64_t reach = INT64_MAX >> any_in(0, 56);
    const Apportionment problem = any_apportionment(reach / 8);
    for (const std::int64_t total : {reach, any_in(problem.least_total(), reach)}) {
      RC_ASSERT(problem.is_the_allocation(problem.computed(total), total));
    }
  }));
}

TEST(Allocation, SettlesTiesAndNearTies) {
  const auto decimal = KnownWeight::decimal;
  const Integer big = pow(Integer(10), 60);
  const std::vector<Weights> all = {
      {1, 6, 35, 6, 1},
      {1, 3, 5, 3},
      {5e-324, 3e-323, 1.5e-323},
      {decimal(1, -1), decimal(6, -1), decimal(35, -1), decimal(3, -1), 0.1},
      {decimal(5, -1), decimal(3, 0), decimal(15, -1)},
      {decimal(big, 0), decimal(6 * big - 1, 0), decimal(6 * big + 1, 0), decimal(big + 1, 0)},
      {decimal(1, -2000), decimal(6, -2000)},
      {1, 0x1p62}};
  for (const Weights& shares : all) {
    const Apportionment problem{shares};
    for (std::int64_t step = 0; step < 75; ++step) {
      for (const std::int64_t total : {step, INT64_MAX - step % 15}) {
        EXPECT_TRUE(problem.is_the_allocation(problem.computed(total), total))
            << testing::PrintToString(shares) << total;
      }
    }
  }
}

TEST(Allocation, HasTheLeastVarianceOfAllWholeNumbers) {
  for (const Weights& shares : {Weights{470, 366, 164}, {1, 6, 6}, {0.1, 7, 90}, {2, 3, 5}}) {
    for (const Apportionment& problem :
         {Apportionment{shares, {1, 1, 1}, {20, 20, 20}}, {shares, {1, 2, 3}, {5, 6, 4}}}) {
      std::map<std::int64_t, Rational> least;
      for (std::int64_t a = problem.minimums[0]; a <= problem.maximums[0]; ++a) {
        for (std::int64_t b = problem.minimums[1]; b <= problem.maximums[1]; ++b) {
          for (std::int64_t c = problem.minimums[2]; c <= problem.maximums[2] && a + b + c < 18;
               ++c) {
            const Rational variance = problem.variance({a, b, c});
            Rational& best = least.try_emplace(a + b + c, variance).first->second;
            best = std::min(best, variance);
          }
        }
      }
      for (const auto& [total, variance] : least) {
        EXPECT_EQ(problem.variance(problem.computed(total)), variance) << total;
      }
    }
  }
}

}  // namespace
}  // namespace cascade::test

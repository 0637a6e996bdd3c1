// Inclusion in proportion to weight: its exact law, and the boundaries of its decisions.
#include "core/survey/pps.hpp"

#include <gtest/gtest.h>

#include <set>

#include "core/exact/generator.hpp"
#include "core/survey/pps_merge.hpp"
#include "core/survey/shuffle.hpp"
#include "support/arbitrary.hpp"
#include "support/enumeration.hpp"
#include "support/scripted_bits.hpp"
#include "survey/pps_law.hpp"

namespace cascade::test {
namespace {

// Caps the rows that would exceed 1, until none does.
std::vector<Rational> inclusion_by_definition(const Weights& weights, std::size_t k) {
  std::vector<Rational> chances(weights.size());
  std::set<std::size_t> certain;
  for (std::size_t before = SIZE_MAX; before != certain.size();) {
    before = certain.size();
    Rational rest;
    for (std::size_t i = 0; i < weights.size(); ++i) {
      rest += certain.contains(i) ? 0 : weights[i].value;
    }
    for (std::size_t i = 0; i < weights.size(); ++i) {
      chances[i] = certain.contains(i) ? 1 : weights[i].value * (k - before) / rest;
      if (chances[i] > 1) {
        certain.insert(i);
      }
    }
  }
  return chances;
}

Rational chance_of_both(const Law& law, int first, int second) {
  Rational sum;
  for (const auto& [sample, chance] : law) {
    const std::set<int> rows(sample.begin(), sample.end());
    sum += rows.contains(first) && rows.contains(second) ? chance : 0;
  }
  return sum;
}

std::vector<Rational> inclusion_under(const Law& law, std::size_t rows) {
  std::vector<Rational> chances(rows);
  for (const auto& [sample, chance] : law) {
    for (const int row : sample) {
      chances[row] += chance;
    }
  }
  return chances;
}

void expect_proportional(const Law& law, const Weights& weights, std::size_t k) {
  const std::vector<Rational> chances = inclusion_by_definition(weights, k);
  EXPECT_EQ(inclusion_under(law, weights.size()), chances) << testing::PrintToString(weights) << k;
  for (const auto& [sample, chance] : law) {
    EXPECT_EQ(std::set<int>(sample.begin(), sample.end()).size(), std::min(k, weights.size()));
  }
  for (int i = 0; i < std::ssize(weights); ++i) {
    for (int j = 0; j < i; ++j) {
      EXPECT_LE(chance_of_both(law, i, j), chances[i] * chances[j]);
    }
  }
}

// The last three have weights that equal the threshold, or come through the gate.
std::vector<Weights> pps_weights() {
  std::vector<Weights> all = hard_weights();
  all.insert(
      all.end(),
      {{10, 20, 100}, {1, 1, 2, 4}, {3, 3, 6, KnownWeight::decimal(6)}, {900, 700, 3, 0.01}});
  return all;
}

TEST(Pps, IncludesInProportionInEveryOrder) {
  for (const Weights& weights : pps_weights()) {
    for (std::size_t k = 0; k <= weights.size() + 1; ++k) {
      Sample order = first_numbers(weights.size());
      do {
        expect_proportional(law_of_pps(weights, k, order, Sample(weights.size())), weights, k);
      } while (std::next_permutation(order.begin(), order.end()));
    }
  }
}

TEST(Pps, IncludesInProportionForEverySplit) {
  std::vector<Weights> all = pps_weights();
  all.insert(all.end(), {{1, 2, 3, 5, 8, 13}, {40, 0.1, 0.3, 7, KnownWeight::decimal(7), 14}});
  for (const Weights& weights : all) {
    for (const std::size_t k : {1, 2, 3}) {
      for (unsigned split = 0; split < 1U << weights.size(); ++split) {
        Sample parts = first_numbers(weights.size());
        for (int& part : parts) {
          part = static_cast<int>(split >> part & 1);
        }
        expect_proportional(law_of_pps(weights, k, first_numbers(weights.size()), parts), weights,
                            k);
      }
    }
  }
}

TEST(Pps, MergesThreeStatesAndSeveralLightRowsOfEach) {
  const Weights weights = {5, 0.3, 2, 9, 4, 1, 30, 0.7, 6};
  const Sample order = first_numbers(weights.size());
  expect_proportional(law_of_pps(weights, 2, order, {0, 0, 0, 1, 1, 1, 2, 2, 2}), weights, 2);
  expect_proportional(law_of_pps(weights, 3, order, {1, 1, 1, 1, 2, 2, 2, 2, 2}), weights, 3);
}

// The light rows would pass the gate, but they lift the threshold past the heavy row.
TEST(Pps, NoticesAHeavyRowTurnLightAmongRowsThatTheGateStops) {
  for (const double heavy : {100.0, 100.01, 101.0, 103.0, 107.0}) {
    const Weights weights = {heavy, 60, 40, 3, 0.1, 3, 3};
    expect_proportional(law_of_pps(weights, 2, first_numbers(7), Sample(7)), weights, 2);
  }
}

TEST(Pps, IsNotSuccessiveSampling) {
  const Weights weights = {10, 20, 100};
  const std::vector<Rational> known = {Rational(1, 3), Rational(2, 3), 1};
  EXPECT_EQ(inclusion_by_definition(weights, 2), known);
  EXPECT_NE(inclusion_under(law_by_definition(weights, 2), 3), known);
}

TEST(Pps, KeepsTheExactThresholdOfManyRows) {
  EXPECT_TRUE(rc::check([] {
    const Weights weights = any_weights(30);
    const auto k = any_in<std::size_t>(1, 7);
    Generator bits = Generator::keyed({k});
    Coin coin(bits);
    Pps<int> states[] = {Pps<int>(k), Pps<int>(k)};
    for (const Row<int>& row : rows_of(weights)) {
      states[row.value % 3 / 2].offer(row, coin, keeper);
    }
    merge_pps(states[0], states[1], coin, keeper);
    const std::vector<Rational> chances = inclusion_by_definition(weights, k);
    for (const Row<int>& row : states[0].heavy()) {
      RC_ASSERT(chances[row.value] == 1);
    }
    for (const Row<int>& row : states[0].light()) {
      RC_ASSERT(chances[row.value] * value_of(states[0].light_total()) ==
                weights[row.value].value * states[0].light().size());
    }
  }));
}

// Heavy rows of every size keep the room behind the gate small.
TEST(Pps, TakesShortcutsThatChangeNothing) {
  const auto weight_at = [](std::size_t i) {
    return i < 30 ? 50.0 * double(i * i + 1) : 0.1 * double(i % 7 + 1);
  };
  const auto run = [&](int shortcut) {
    constexpr std::size_t kRows = 300'000;
    Generator bits = Generator::keyed({});
    Coin coin(bits);
    Pps<int> sample(40);
    std::size_t offered = 0;
    for (std::size_t i = 0; i < kRows; ++i) {
      if (shortcut == 2) {
        i += sample.pass_over_many(kRows - i, [&](std::size_t j) { return weight_at(i + j); });
      }
      if (i < kRows && (shortcut != 1 || !sample.try_pass_over(weight_at(i)))) {
        sample.offer({static_cast<int>(i), Weight::of(weight_at(i))}, coin, keeper);
        ++offered;
      }
    }
    EXPECT_TRUE(shortcut == 0 || offered < kRows / 2);
    return std::tuple(sample_of(sample.rows()), sample.heavy().size(),
                      value_of(sample.light_total()));
  };
  EXPECT_EQ(run(1), run(0));
  EXPECT_EQ(run(2), run(0));
}

// The first step turns every row light, and lays their chances of leaving end to end, heaviest
// first.
TEST(Pps, ChoosesTheLeaverAtItsBoundaries) {
  const std::vector<Weights> all = {
      {0.7, KnownWeight::decimal(6, -1), 0.5, 0.4},
      {1.7e308, 1.6e308, 1.5e308},
      {2e-323, 1.5e-323, 1e-323},
      {KnownWeight::decimal(4, 900), KnownWeight::decimal(3, 900), KnownWeight::decimal(2, 900)}};
  for (const Weights& weights : all) {
    const std::size_t k = weights.size() - 1;
    Rational end;
    for (std::size_t i = 0; i < k; ++i) {
      end += 1 - weights[i].value * k / total_of(weights);
      for (const bool below : {true, false}) {
        ScriptedBits bits;
        ScriptedCoin coin(bits.then_beside(end, below));
        Pps<int> sample(k);
        for (const Row<int>& row : rows_of(weights)) {
          sample.offer(row, coin, keeper);
        }
        const Sample held = sample_of(sample.rows());
        EXPECT_EQ(std::count(held.begin(), held.end(), below ? i : i + 1), 0);
      }
    }
  }
}

// The total is over 2^6 and the last row under 2^0, so with k = 2 the gate has 5 bits.
TEST(Pps, AdmitsARowAfterTheGateAtItsBoundary) {
  const Weights weights = {30.1, 30.2, 30.3, KnownWeight::decimal(7, -1)};
  for (const bool below : {true, false}) {
    ScriptedBits bits;
    bits.then(0.5)
        .then(0)
        .then_beside(64 * weights[3].value / total_of(weights), below)
        .then_anything();
    ScriptedCoin coin(bits);
    Pps<int> sample(2);
    for (const Row<int>& row : rows_of(weights)) {
      sample.offer(row, coin, keeper);
    }
    const Sample held = sample_of(sample.rows());
    EXPECT_EQ(std::count(held.begin(), held.end(), 3), below ? 1 : 0);
  }
}

TEST(Shuffle, IsUniform) {
  const Law law = EnumeratingCoin::law_of([](EnumeratingCoin& coin) {
    const Array<std::uint32_t> order = shuffled_indexes(4, coin);
    return Sample(order.begin(), order.end());
  });
  EXPECT_EQ(law, law_by_definition({1, 1, 1, 1}, 4));
}

}  // namespace
}  // namespace cascade::test

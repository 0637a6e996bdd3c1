// Each decision, with a uniform number closer than 2^-190 to its boundary, on either side.
#include <gtest/gtest.h>

#include "core/cascade/cascade.hpp"
#include "core/cascade/choice_table.hpp"
#include "core/cascade/unit_reservoir.hpp"
#include "support/scripted_bits.hpp"

namespace cascade::test {
namespace {

class Boundary : public testing::TestWithParam<bool> {
 protected:
  static bool below() { return GetParam(); }

  // Enough words to tell apart boundaries that lie 1e-300 from 0 or 1.
  static constexpr int kWords = 20;
};

INSTANTIATE_TEST_SUITE_P(EachSide, Boundary, testing::Bool());

Rational sum_of(const Weights& weights, std::size_t begin, std::size_t end) {
  Rational sum;
  for (std::size_t i = begin; i < end; ++i) {
    sum += weights[i].value;
  }
  return sum;
}

// Holds the first k rows, with the last row as its tail.
template <class State>
void restore(State& cascade, const Weights& weights, std::size_t begin, std::size_t end) {
  for (std::size_t i = begin; i + 1 < end; ++i) {
    cascade.restore_level({static_cast<int>(i), weights[i].weight()}, keeper);
  }
  cascade.restore_tail(weights[end - 1].weight(), end - begin);
}

TEST_P(Boundary, OfAUnitReservoir) {
  for (const Weights& weights : hard_weights()) {
    ScriptedBits bits;
    bits.then_beside(weights[1].value / sum_of(weights, 0, 2), below(), kWords);
    ScriptedCoin coin(bits);
    UnitReservoir reservoir(coin);
    ASSERT_TRUE(reservoir.takes(weights[0].weight()));
    EXPECT_EQ(reservoir.takes(weights[1].weight()), below());
  }
}

struct ScriptedHalves : ScriptedBits {
  bool is_midway = false;

  std::uint32_t half() {
    is_midway = !is_midway;
    return static_cast<std::uint32_t>(is_midway ? words.front() >> 32 : (*this)());
  }
};

TEST_P(Boundary, OfAChoiceTable) {
  const Weights weights = {0.1, 0.0, KnownWeight::decimal(7, -1), 1e-20, 3, 0.0};
  const std::vector<Row<int>> rows = rows_of(weights);
  const ChoiceTable<int> table(rows);
  for (const auto [first, second] : {std::array{0, 2}, {2, 3}, {3, 4}}) {
    const Rational end = sum_of(weights, 0, second) / sum_of(weights, 0, weights.size());
    ScriptedHalves halves;
    ScriptedBits whole = halves.then_beside(end, below());
    Coin by_halves(halves);
    Coin by_words(whole);
    EXPECT_EQ(table.choose(by_halves), below() ? first : second);
    EXPECT_EQ(table.choose(by_words), below() ? first : second);
  }
}

TEST_P(Boundary, OfAStep) {
  const Weights weights = {0.1, KnownWeight::decimal(7, -1), 0.9};
  ScriptedBits bits;
  bits.then_beside(weights[2].value / sum_of(weights, 0, 3), below());
  ScriptedCoin coin(bits);
  Cascade<int> cascade(1);
  restore(cascade, weights, 0, 2);
  cascade.offer({2, weights[2].weight()}, coin, keeper);
  EXPECT_EQ(cascade.rows()[0].value, below() ? 2 : 0);
}

// 0.7 < 2^0 and the tail exceeds 2^5, so the gate has 5 bits.
TEST_P(Boundary, OfALightRowsGate) {
  const Weights weights = {0.3, 40.1, 0.7};
  ScriptedBits bits;
  bits.then_beside(power(2, -5), below(), 1).then(0.5).then(0.0001);
  ScriptedCoin coin(bits);
  Cascade<int> cascade(1);
  restore(cascade, weights, 0, 2);
  cascade.offer({2, weights[2].weight()}, coin, keeper);
  EXPECT_EQ(cascade.rows()[0].value, below() ? 2 : 0);
}

TEST_P(Boundary, OfALightRowPastTheGate) {
  const Weights weights = {0.3, 40.1, 0.7};
  ScriptedBits bits;
  bits.then(0).then(0.5).then_beside(32 * weights[2].value / sum_of(weights, 0, 3), below());
  ScriptedCoin coin(bits);
  Cascade<int> cascade(1);
  restore(cascade, weights, 0, 2);
  cascade.offer({2, weights[2].weight()}, coin, keeper);
  EXPECT_EQ(cascade.rows()[0].value, below() ? 2 : 0);
}

TEST_P(Boundary, OfAMergeAtItsSecondLevel) {
  const Weights weights = {1e300, 0.1, 0.2, KnownWeight::decimal(3, -1), 5e-324, 0.4};
  ScriptedBits bits;
  bits.then(0.5).then_beside(sum_of(weights, 3, 6) / sum_of(weights, 1, 6), below(), kWords);
  ScriptedCoin coin(bits);
  Cascade<int> left(2);
  Cascade<int> right(2);
  restore(left, weights, 0, 3);
  restore(right, weights, 3, 6);
  left.merge(right, coin, keeper);
  EXPECT_EQ(sample_of(left.rows()), (Sample{0, below() ? 3 : 1}));
}

TEST_P(Boundary, OfTheBufferAgainstTheReservoirs) {
  const Weights weights = {0.1, 0.2, 0.7};
  ScriptedBits bits;
  bits.then_beside(weights[2].value / sum_of(weights, 0, 3), below()).then_anything();
  ScriptedCoin coin(bits);
  Cascade<int, 0> cascade(1);
  restore(cascade, weights, 0, 2);
  cascade.offer({2, weights[2].weight()}, coin, keeper);
  EXPECT_EQ(sample_of(cascade.rows()), Sample{below() ? 2 : 0});
}

TEST_P(Boundary, BetweenAnyTwoRowsOfAPool) {
  for (const Weights& weights : hard_weights()) {
    const std::vector<Row<int>> rows = rows_of(weights);
    const Pool<WideFloat, int> pool(rows, PoolStart::kFull);
    for (std::size_t row = 1; row < rows.size(); ++row) {
      ScriptedBits bits;
      bits.then_beside(sum_of(weights, 0, row) / sum_of(weights, 0, rows.size()), below(), kWords);
      ScriptedCoin coin(bits);
      EXPECT_EQ(pool.choose(coin), below() ? row - 1 : row);
    }
  }
}

TEST_P(Boundary, BetweenSubtreesOfAPoolThatLostARow) {
  Weights weights;
  for (int i = 1; i <= 100; ++i) {
    weights.emplace_back(i == 3 ? 1e200 : 1.0 / i);
  }
  const std::vector<Row<int>> rows = rows_of(weights);
  Pool<double, int> pool(rows, PoolStart::kFull);
  pool.remove(2);
  weights[2] = 0;
  ScriptedBits bits;
  bits.then_beside(sum_of(weights, 0, 64) / sum_of(weights, 0, 100), below()).then_anything();
  ScriptedCoin coin(bits);
  EXPECT_EQ(pool.choose(coin) < 64, below());
}

// Totals are summed in stretches, of which these levels span three.
class BoundaryAmongManyLevels : public Boundary {
 protected:
  static constexpr int kLevels = 2500;

  BoundaryAmongManyLevels() {
    for (int i = 1; i <= kLevels; ++i) {
      weights.emplace_back(i);
    }
    weights.emplace_back(1e6);
    restore(cascade, weights, 0, kLevels + 1);
  }

  Rational chance_at(int level) const { return 1 / (1 + sum_of(weights, level, kLevels + 1)); }

  Weights weights;
  Cascade<int> cascade{kLevels};
  const Row<int> row{0, Weight::of(1)};
};

INSTANTIATE_TEST_SUITE_P(EachSide, BoundaryAmongManyLevels, testing::Bool());

TEST_P(BoundaryAmongManyLevels, OfALightRowPastTheGate) {
  ScriptedBits bits;
  bits.then(0).then_beside(power(2, 6 + 12) * chance_at(0), below());
  ScriptedCoin coin(bits);
  Step<double, int> step(cascade.unit_reservoirs(), cascade.tail().estimate(), row.weight);
  EXPECT_EQ(step.take_after_gate(6, coin), below() ? 0 : kLevels);
}

TEST_P(BoundaryAmongManyLevels, OfAMerge) {
  const Pool<double, int> pool({&row, 1}, PoolStart::kFull);
  for (const int level : {0, 451, 452, 453, 1476, 2499}) {
    DrawnSide<double, int> own(cascade.unit_reservoirs());
    own.draw(level);
    ScriptedBits bits;
    bits.then_beside(power(2, 7) * chance_at(level), below());
    ScriptedCoin coin(bits);
    EXPECT_EQ(comes_from_first(pool, own, coin, 7), below());
  }
}

// A long sum of doubles drifts; the margin has to grow with it.
TEST_P(Boundary, AfterAMillionRoundedAdditions) {
  constexpr int kRows = 1'000'000;
  const KnownWeight tiny = 0x1.fp-54;  // lost when added to 1
  const KnownWeight one = 1;
  Cascade<int> left(kRows);
  for (int i = 0; i < kRows; ++i) {
    left.restore_level({i, tiny.weight()}, keeper);
  }
  left.restore_tail(one.weight(), kRows + 1);
  ScriptedBits bits;
  bits.then_beside(1 / (2 + kRows * tiny.value), below());
  ScriptedCoin coin(bits);
  const Row<int> row{0, one.weight()};
  const Pool<double, int> pool({&row, 1}, PoolStart::kFull);
  EXPECT_EQ(comes_from_first(pool, DrawnSide<double, int>(left.unit_reservoirs()), coin), below());
}

}  // namespace
}  // namespace cascade::test

// The law of every way to build a cascade, in exact arithmetic.
#include <gtest/gtest.h>

#include "core/cascade/cascade.hpp"
#include "core/cascade/choice_table.hpp"
#include "core/cascade/stepwise_cascade.hpp"
#include "core/cascade/unit_reservoir.hpp"
#include "support/enumeration.hpp"

namespace cascade::test {
namespace {

using Stepping = Cascade<int>;
using Buffering = Cascade<int, 0>;

// A second unit sampler, unlike a reservoir: it remembers the weights, and runs a knockout of the
// new row against each earlier one.
class KnockoutSampler {
 public:
  explicit KnockoutSampler(EnumeratingCoin& coin) : coin_(coin) {}

  bool takes(Weight weight) {
    ExactSum sum;
    sum.add(weight);
    const Rational own = value_of(sum);
    Rational beaten = own;
    const bool wins = std::all_of(rivals_.begin(), rivals_.end(), [&](const Rational& rival) {
      beaten += rival;
      return !coin_.with_chance(rival / beaten);
    });
    rivals_.push_back(own);
    return wins;
  }

 private:
  EnumeratingCoin& coin_;
  std::vector<Rational> rivals_;
};

template <class UnitSampler>
Law stepwise_law(const Weights& weights, std::size_t k) {
  return EnumeratingCoin::law_of([&](EnumeratingCoin& coin) {
    StepwiseCascade<UnitSampler, int> cascade(k, coin);
    for (const Row<int>& row : rows_of(weights)) {
      cascade.offer(row);
    }
    return sample_of(cascade.sample());
  });
}

// Bit i of `settle_after` settles after row i.
template <class State>
Law stream_law(const Weights& weights, std::size_t k, unsigned settle_after = 0) {
  return EnumeratingCoin::law_of([&](EnumeratingCoin& coin) {
    State cascade(k);
    for (const Row<int>& row : rows_of(weights)) {
      cascade.offer(row, coin, keeper);
      if ((settle_after >> row.value & 1) != 0) {
        cascade.settle(coin, keeper);
      }
    }
    cascade.settle(coin, keeper);
    return sample_of(cascade.rows());
  });
}

// Bit i of `split` sends row i to the right.
template <class State, class Merge>
Law merge_law(const Weights& weights, std::size_t left_k, std::size_t right_k, unsigned split,
              Merge merge) {
  return EnumeratingCoin::law_of([&](EnumeratingCoin& coin) {
    State left(left_k);
    State right(right_k);
    for (const Row<int>& row : rows_of(weights)) {
      ((split >> row.value & 1) != 0 ? right : left).offer(row, coin, keeper);
    }
    right.settle(coin, keeper);
    merge(left, right, coin);
    left.settle(coin, keeper);
    return sample_of(left.rows());
  });
}

const auto by_merge_rule = [](auto& left, auto& right, auto& coin) {
  left.merge(right, coin, keeper);
};

TEST(Definition, GivesPublishedProbabilities) {
  const Law expected = {{{0, 1}, {1, 3}},  {{0, 2}, {1, 6}},  {{1, 0}, {1, 4}},
                        {{1, 2}, {1, 12}}, {{2, 0}, {1, 10}}, {{2, 1}, {1, 15}}};
  EXPECT_EQ(law_by_definition({3, 2, 1}, 2), expected);
}

TEST(StepwiseCascade, HasTheLawOverEitherUnitSampler) {
  for (const Weights& weights : hard_weights()) {
    for (const std::size_t k : {1, 2, 3}) {
      const Law expected = law_by_definition(weights, k);
      EXPECT_EQ(stepwise_law<UnitReservoir<EnumeratingCoin>>(weights, k), expected);
      EXPECT_EQ(stepwise_law<KnockoutSampler>(weights, k), expected);
    }
  }
}

TEST(Cascade, HasTheLawOfTheStepwiseCascade) {
  for (const Weights& weights : hard_weights()) {
    for (const std::size_t k : {0, 1, 2, 3, 5}) {
      const Law expected = stepwise_law<UnitReservoir<EnumeratingCoin>>(weights, k);
      EXPECT_EQ(stream_law<Stepping>(weights, k), expected);
      EXPECT_EQ(stream_law<Buffering>(weights, k), expected);
    }
  }
}

TEST(Cascade, HasTheLawWheneverItIsSettled) {
  const Weights weights = {30, 50, 20, 60, 1};
  for (unsigned settle_after = 0; settle_after < 16; ++settle_after) {
    EXPECT_EQ(stream_law<Buffering>(weights, 2, settle_after), law_by_definition(weights, 2));
  }
}

// Whether the last row is light depends on which rows were drawn, and it overtakes a waiting row.
TEST(Cascade, HasTheLawWhenARowsRouteDependsOnEarlierDraws) {
  const Weights weights = {3, 40, 90, 50, 2};
  EXPECT_EQ(stream_law<Buffering>(weights, 2, 0b100), law_by_definition(weights, 2));
}

// Five levels above a tail, and then two more rows.
template <class State>
Law law_after_a_heavy_tail(double scale) {
  const auto weight = [scale](double number) { return Weight::of(number * scale); };
  return EnumeratingCoin::law_of([&](EnumeratingCoin& coin) {
    State cascade(5);
    int row = 0;
    for (const double held : {50, 3, 700, 20, 90}) {
      cascade.restore_level({row++, weight(held)}, keeper);
    }
    cascade.restore_tail(weight(255), 6);
    cascade.offer({row++, weight(16)}, coin, keeper);
    cascade.offer({row++, weight(15)}, coin, keeper);
    cascade.settle(coin, keeper);
    return sample_of(cascade.rows());
  });
}

// The two rows are too heavy for the gate, yet together under an eighth of the tail.
TEST(Cascade, HasTheLawWhenALightPoolSkipsLevels) {
  const Law expected = law_after_a_heavy_tail<Stepping>(1);
  for (const double scale : {1.0, 0x1p1000, 0x1p-1060}) {
    EXPECT_EQ(law_after_a_heavy_tail<Buffering>(scale), expected);
  }
}

TEST(ChoiceTable, HasTheLawOfOneDraw) {
  for (const Weights& weights : hard_weights()) {
    const std::vector<Row<int>> rows = rows_of(weights);
    const ChoiceTable<int> table(rows);
    const Law law = EnumeratingCoin::law_of(
        [&](EnumeratingCoin& coin) { return Sample{static_cast<int>(table.choose(coin))}; });
    EXPECT_EQ(law, law_by_definition(weights, 1));
  }
}

TEST(Step, HasTheSameLawThroughTheGateAsWithout) {
  const Weights weights = {5000, 300, 70000, 2000, 9000, 3};
  const std::vector<Row<int>> rows = rows_of(weights);
  ExactSum tail;
  tail.add(Weight::of(25000));
  const auto law_of_level = [&](int gate_bits) {
    return EnumeratingCoin::law_of([&](EnumeratingCoin& coin) {
      Step<double, int> step({std::span(rows).first(5), tail}, tail.estimate(), rows[5].weight);
      const std::size_t level = gate_bits == 0             ? step.take(coin)
                                : coin.all_zero(gate_bits) ? step.take_after_gate(gate_bits, coin)
                                                           : 5;
      return Sample{static_cast<int>(level)};
    });
  };
  for (const int gate_bits : {1, 4, 10}) {
    EXPECT_EQ(law_of_level(gate_bits), law_of_level(0));
  }
}

TEST(Pool, HasTheLawInBatchesFromATreeOfTwoTiers) {
  const Weights weights = {1, 2, 3, 4, 5, 6, 7, 8, 9, 10};
  const Law law = EnumeratingCoin::law_of([&](EnumeratingCoin& coin) {
    const std::vector<Row<int>> rows = rows_of(weights);
    Pool<double, int> pool(rows, PoolStart::kFull);
    Lookahead lookahead(pool);
    Sample sample;
    for (std::size_t wanted = 3; wanted > 0; --wanted) {
      sample.push_back(static_cast<int>(lookahead.choose(coin, wanted)));
      pool.remove(sample.back());
    }
    return sample;
  });
  EXPECT_EQ(law, law_by_definition(weights, 3));
}

TEST(Merge, HasTheLawInEverySplit) {
  for (const Weights& weights : hard_weights()) {
    for (const std::size_t k : {1, 2}) {
      const Law expected = law_by_definition(weights, k);
      for (unsigned split = 0; split < 1U << weights.size(); ++split) {
        EXPECT_EQ(merge_law<Stepping>(weights, k, k, split, by_merge_rule), expected);
      }
    }
  }
}

TEST(Merge, TakesTheSmallerKInEverySplit) {
  const Weights weights = {5, 1, 2, 8, 3};
  const Law expected = law_by_definition(weights, 2);
  for (unsigned split = 0; split < 32; ++split) {
    EXPECT_EQ(merge_law<Buffering>(weights, 3, 2, split, by_merge_rule), expected);
    EXPECT_EQ(merge_law<Buffering>(weights, 2, 4, split, by_merge_rule), expected);
    EXPECT_EQ(merge_law<Stepping>(weights, 3, 2, split, by_merge_rule), expected);
  }
}

TEST(Merge, LightRowsCanFollowAKOfZero) {
  const Law law = EnumeratingCoin::law_of([](EnumeratingCoin& coin) {
    Stepping cascade(1);
    cascade.restore_level({0, Weight::of(4)}, keeper);
    cascade.restore_tail(Weight::of(4), 2);
    cascade.merge(Stepping(0), coin, keeper);
    cascade.offer({1, Weight::of(0.5)}, coin, keeper);
    EXPECT_EQ(value_of(cascade.tail()), Rational(17, 2));
    return sample_of(cascade.rows());
  });
  EXPECT_EQ(law, law_by_definition({}, 0));
}

TEST(Merge, OfferingOnlyTheHeldRowsIsCaughtAsBiased) {
  const auto offer_held_rows = [](auto& left, auto& right, auto& coin) {
    for (const Row<int>& row : right.rows()) {
      left.offer(row, coin, keeper);
    }
  };
  const Weights weights = {1, 2, 3};
  EXPECT_NE(merge_law<Stepping>(weights, 1, 1, 0b110, offer_held_rows),
            law_by_definition(weights, 1));
}

}  // namespace
}  // namespace cascade::test

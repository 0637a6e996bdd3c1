// Probes: their exact law wherever they give up, and the boundaries of their decisions.
#include "core/probes/probes.hpp"

#include <gtest/gtest.h>

#include "core/exact/generator.hpp"
#include "support/arbitrary.hpp"
#include "support/enumeration.hpp"
#include "support/scripted_bits.hpp"
#include "support/test_host.hpp"

namespace cascade::test {
namespace {

// Row i is in part i % parts. A dead row has a slot and an entry, which lead nowhere.
class ToyTable {
 public:
  struct Shape {
    Weights weights;
    std::size_t parts = 1;
    std::set<std::size_t> dead = {};
    std::size_t unindexed = SIZE_MAX;  // breaks the contract

    Weights live_weights() const {
      Weights live = weights;
      for (const std::size_t row : dead) {
        live[row] = 0;
      }
      return live;
    }
  };

  ToyTable(const Shape& shape, Limits limits, std::size_t tries)
      : shape_(shape), limits_(limits), tries_(tries), unread_(shape.parts) {
    for (std::size_t row = 0; row < shape.weights.size(); ++row) {
      if (row != shape.unindexed) {
        unread_[row % parts()].emplace(shape.weights[row].value, row);
      }
    }
  }

  std::size_t parts() const { return shape_.parts; }
  std::uint64_t slots(std::size_t part) const {
    return (shape_.weights.size() - part + parts() - 1) / parts();
  }

  IndexEntry next_entry(std::size_t part) {
    if (unread_[part].empty()) {
      return {};
    }
    const std::size_t row = unread_[part].extract(--unread_[part].end()).mapped();
    return {kPointerOffset + row, OwnedWeight(shape_.weights[row].weight().clone())};
  }

  std::optional<std::uint64_t> follow(std::size_t /*part*/, std::uint64_t pointer) {
    found_ = pointer - kPointerOffset;
    return shape_.dead.contains(found_) ? std::nullopt : std::optional(found_ / parts());
  }

  OwnedWeight weigh(std::size_t part, std::uint64_t slot) {
    found_ = slot * parts() + part;
    return OwnedWeight(shape_.dead.contains(found_) ? Weight()
                                                    : shape_.weights[found_].weight().clone());
  }

  int keep_value() const { return static_cast<int>(found_); }
  Limits limits() const { return limits_; }
  bool is_worth_a_try(const auto& /*probes*/) { return tries_-- > 0; }

  template <std::size_t kPace, class Coin>
  Sample sample(Coin& coin) {
    Probes<int, kPace> probes;
    if (probes.run(*this, coin)) {
      return values_of(probes.rows(), probes.draws());
    }
    Cascade<int, 0> undrawn(limits_.k - probes.draws().size());
    const Weights live = shape_.live_weights();
    for (const Row<int>& row : rows_of(live)) {
      const auto index = static_cast<std::size_t>(row.value);
      if (!row.weight.is_zero() &&
          !probes.drawn_slots().contains({index % parts(), index / parts()})) {
        undrawn.offer(row, coin, keeper);
      }
    }
    undrawn.settle(coin, keeper);
    if (probes.draws().empty()) {
      return values_of(undrawn.rows(),
                       draw_with_replacement(undrawn, limits_.max_draws, coin).view());
    }
    probes.finish(undrawn.unit_reservoirs(), coin);
    return values_of(probes.rows(), probes.draws());
  }

 private:
  static constexpr std::uint64_t kPointerOffset = 100;

  static Sample values_of(std::span<const Row<int>> rows, std::span<const std::uint32_t> draws) {
    Sample sample;
    for (const std::uint32_t draw : draws) {
      sample.push_back(rows[draw].value);
    }
    return sample;
  }

  const Shape& shape_;
  Limits limits_;
  std::size_t tries_;
  std::vector<std::multimap<Rational, std::size_t>> unread_;
  std::size_t found_ = 0;
};

template <std::size_t kPace = 1>
Law probing_law(const ToyTable::Shape& shape, Limits limits, std::size_t tries) {
  return EnumeratingCoin::law_of(
      [&](EnumeratingCoin& coin) { return ToyTable(shape, limits, tries).sample<kPace>(coin); });
}

TEST(Probes, HaveTheLawWhereverTheyGiveUp) {
  const auto decimal = KnownWeight::decimal;
  for (const ToyTable::Shape& shape : std::vector<ToyTable::Shape>{
           {{5, 1, 2}},
           {{2, 2, 7, 2}, 1, {1}},
           {{0.1, 9, 0, 0.3}, 2, {1}},
           {{1e308, 5e-324, 1.7e308}},
           {{decimal(1, -400), decimal(3, -400), decimal(30, -401)}, 2},
       }) {
    for (const std::size_t max_draws : {1, 2}) {
      for (const std::size_t tries : {1, 2, 3}) {
        EXPECT_EQ(probing_law(shape, {2, max_draws}, tries),
                  law_by_definition(shape.live_weights(), 2, max_draws));
      }
    }
  }
}

TEST(Probes, HaveTheLawUnderACapAndWhenRowsRunOut) {
  const ToyTable::Shape shape{{3, 1}};
  for (const std::size_t k : {0, 3, 5}) {
    for (const std::size_t max_draws : {1, 2, 9}) {
      EXPECT_EQ(probing_law<2>(shape, {k, max_draws}, 3),
                law_by_definition(shape.weights, k, max_draws));
    }
  }
}

// With enough tries the index is read to its end, so these never give up.
TEST(Probes, HaveTheLawOnTheirOwn) {
  const ToyTable::Shape shape{{5, 2, 2}};
  EXPECT_EQ(probing_law(shape, {2, 1}, SIZE_MAX), law_by_definition(shape.weights, 2));
}

TEST(Probes, AHeavyRowThatTheWalkMissesIsCaughtAsBiased) {
  const ToyTable::Shape shape{{5, 1, 2}, 1, {}, 0};
  EXPECT_NE(probing_law(shape, {1, 1}, 2), law_by_definition(shape.weights, 1));
}

TEST(Probes, BoundaryOfALightRowsAcceptance) {
  const auto decimal = KnownWeight::decimal;
  // 0.7 is 1433.6 / 2048, and its ceiling has eleven bits.
  for (const auto& [weights, ceiling] : std::vector<std::pair<Weights, Rational>>{
           {{0.1, 0.7}, {1434, 2048}},
           {{decimal(1, -1), decimal(7, -1)}, {7, 10}},
           {{1e307, 1.7e308}, value_of(1.7e308)},
       }) {
    for (const bool below : {true, false}) {
      const ToyTable::Shape shape{weights};
      ToyTable table(shape, {1, 1}, 1);
      ScriptedBits bits;
      bits.then(0.5).then(0.5).then(0.1).then_beside(weights[0].value / ceiling, below);
      ScriptedCoin coin(bits);
      EXPECT_EQ(Probes<int>().run(table, coin), below);
    }
  }
}

TEST(Probes, BoundaryBetweenHeavyAndLight) {
  const auto decimal = KnownWeight::decimal;
  const ToyTable::Shape shape{{decimal(1, -1), decimal(8, -1), decimal(3, -1)}};
  for (const bool below : {true, false}) {
    // The first try rejects row 0. Then 0.8 is heavy, against three slots of 0.3.
    ScriptedBits bits;
    bits.then(0.5).then(0.5).then(0).then(0.9).then_beside({8, 17}, below);
    bits.then(0.5).then(0).then(0.01);
    ScriptedCoin coin(bits);
    EXPECT_EQ(ToyTable(shape, {1, 1}, 2).sample<1>(coin), Sample{below ? 1 : 0});
  }
}

TEST(Probes, ASlotBeyondTheTableIsDrawnAgain) {
  ScriptedBits bits;
  bits.then(5 / 8.0).then(7 / 8.0).then(4 / 8.0);
  EXPECT_EQ(ScriptedCoin(bits).below(5), 4);
}

TEST(Probes, LeakNothingWhenCancelledOrOutOfMemory) {
  ToyTable::Shape shape;
  for (int row = 1; row <= 40; ++row) {
    shape.weights.push_back(KnownWeight::decimal(pow(Integer(3), 50 + row / 2), -400));
  }
  const std::int64_t blocks = host_state.live_blocks;
  for (std::int64_t Host::*fault : {&Host::allocations_until_failure, &Host::checks_until_cancel}) {
    int failures = 0;
    for (;; ++failures) {
      host_state.*fault = failures;
      Generator bits = Generator::keyed({});
      Coin coin(bits);
      try {
        EXPECT_EQ(ToyTable(shape, {30, 2}, 25).sample<8>(coin).size(), 30);
        break;
      } catch (...) {
        EXPECT_EQ(host_state.live_blocks, blocks);
      }
    }
    host_state.*fault = -1;
    EXPECT_GT(failures, 20);
  }
}

TEST(Property, WeightsCompareAndMultiplyExactly) {
  EXPECT_TRUE(rc::check([] {
    const KnownWeight first = any_weight(7, 20);
    const auto factor = any_in<std::uint64_t>(1, 1ULL << any_in(1, 50));
    const OwnedWeight product = times(first.weight(), factor);
    ExactSum sum;
    sum.add(product.get());
    RC_ASSERT(value_of(sum) == first.value * factor);
    RC_ASSERT(std::is_eq(compare(product.get(), first.weight())) == (factor == 1));
    const KnownWeight second = any_weight(7, 20);
    RC_ASSERT(std::is_lt(compare(first.weight(), second.weight())) == (first.value < second.value));
    const auto large = any_in<std::uint64_t>(1ULL << 45, 1ULL << 49);
    RC_ASSERT(std::is_lt(
        compare(times(first.weight(), large).get(), times(first.weight(), large + 1).get())));
  }));
}

}  // namespace
}  // namespace cascade::test

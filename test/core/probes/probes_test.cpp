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

template <std::size_t kEntries>
struct FixedPace {
  static void add_part() {}
  static void note_draw() {}
  static std::size_t entries_after_miss(std::size_t /*part*/, std::uint64_t /*draws_left*/) {
    return kEntries;
  }
  static void note_walk(auto... /*ignored*/) {}
};

// How the draws are completed after giving up.
enum class Rest {
  kSwept,
  kMerged,       // from two samples of the whole k, as workers make them
  kStartedOver,  // which is biased
};

// Row i is in part i % parts. A dead row has a slot and an entry, which lead nowhere.
class ToyTable {
 public:
  struct Shape {
    Weights weights;
    std::size_t parts = 1;
    std::set<std::size_t> dead = {};
    std::set<std::size_t> unindexed = {};  // the contract allows that only of dead rows
    bool has_index = true;                 // if not, all weights are equal
    bool has_late_entries = false;         // out of order, and leading nowhere
    std::size_t most_entries = 100;
    Rest rest = Rest::kSwept;
    bool pauses = false;  // after each draw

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
      if (!shape.unindexed.contains(row)) {
        unread_[row % parts()].emplace(shape.weights[row].value, row);
      }
    }
  }

  std::size_t parts() const { return shape_.parts; }
  static std::size_t number(std::size_t part) { return 2 * part + 1; }
  std::uint64_t slots(std::size_t part) const {
    return (shape_.weights.size() - part + parts() - 1) / parts();
  }

  void read_entries(std::size_t part, std::size_t count, auto take) {
    if (!shape_.has_index) {
      return take(IndexEntry{kNowhere, OwnedWeight(shape_.weights[0].weight().clone())});
    }
    for (; count > 0 && !unread_[part].empty(); --count) {
      const std::size_t row = unread_[part].extract(--unread_[part].end()).mapped();
      read_.push_back(row);
      take(IndexEntry{kPointerOffset + row, OwnedWeight(shape_.weights[row].weight().clone())});
      if (shape_.weights[row].value == 0) {
        return;
      }
      if (shape_.has_late_entries) {
        take(IndexEntry{kNowhere, OwnedWeight(Weight::of(100))});
      }
    }
    if (count > 0) {
      take(IndexEntry{});
    }
  }

  std::optional<std::uint64_t> follow(std::size_t /*part*/, std::uint64_t pointer) {
    EXPECT_NE(pointer, kNowhere);
    found_ = pointer - kPointerOffset;
    return shape_.dead.contains(found_) ? std::nullopt : std::optional(found_ / parts());
  }

  OwnedWeight weigh(std::size_t part, std::uint64_t slot) {
    found_ = slot * parts() + part;
    return OwnedWeight(shape_.dead.contains(found_) ? Weight()
                                                    : shape_.weights[found_].weight().clone());
  }

  int keep_value() const { return static_cast<int>(found_); }
  Limits limits() const { return {shape_.pauses ? 1 : limits_.k, limits_.max_draws}; }
  bool is_worth_a_try(const auto& /*probes*/) { return tries_-- > 0; }

  // As a shuffle does between its stints: each walk goes back to the first entry of its next key.
  void pause() {
    std::erase_if(read_, [this](std::size_t row) {
      auto& unread = unread_[row % parts()];
      const bool comes_again =
          !unread.empty() && unread.rbegin()->first == shape_.weights[row].value;
      if (comes_again) {
        unread.emplace(shape_.weights[row].value, row);
      }
      return comes_again;
    });
  }

  template <class Pacer, class Coin>
  Sample sample(Coin& coin) {
    Probes<int, Pacer> probes(shape_.most_entries);
    bool is_done = probes.run(*this, coin);
    while (is_done && probes.limits()->k < limits_.k) {
      pause();
      probes.extend(probes.limits()->k + 1);
      is_done = probes.run(*this, coin);
    }
    if (is_done) {
      return values_of(probes.rows(), probes.draws());
    }
    const bool starts_over = shape_.rest == Rest::kStartedOver;
    const std::uint64_t k = limits_.k - (shape_.rest == Rest::kSwept ? probes.draws().size() : 0);
    Cascade<int, 0> undrawn(k);
    Cascade<int, 0> workers(k);
    const Weights live = shape_.live_weights();
    for (const Row<int>& row : rows_of(live)) {
      const auto index = static_cast<std::size_t>(row.value);
      const Address slot{number(index % parts()), index / parts()};
      if (!row.weight.is_zero() && (starts_over || !probes.drawn_slots().contains(slot))) {
        (shape_.rest == Rest::kMerged && index == 0 ? workers : undrawn).offer(row, coin, keeper);
      }
    }
    workers.settle(coin, keeper);
    undrawn.merge(workers, coin, keeper);
    undrawn.settle(coin, keeper);
    if (probes.draws().empty() || starts_over) {
      return values_of(undrawn.rows(),
                       draw_with_replacement(undrawn, limits_.max_draws, coin).view());
    }
    probes.extend(limits_.k);
    probes.finish(undrawn.unit_reservoirs(), coin);
    return values_of(probes.rows(), probes.draws());
  }

 private:
  static constexpr std::uint64_t kPointerOffset = 100;
  static constexpr std::uint64_t kNowhere = 99;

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
  std::vector<std::size_t> read_;
  std::size_t found_ = 0;
};

template <class Pacer = FixedPace<1>>
Law probing_law(const ToyTable::Shape& shape, Limits limits, std::size_t tries) {
  return EnumeratingCoin::law_of(
      [&](EnumeratingCoin& coin) { return ToyTable(shape, limits, tries).sample<Pacer>(coin); });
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
      EXPECT_EQ(probing_law<FixedPace<2>>(shape, {k, max_draws}, 3),
                law_by_definition(shape.weights, k, max_draws));
    }
  }
}

TEST(Probes, HaveTheLawOnEveryKindOfWalk) {
  for (const ToyTable::Shape& shape : std::vector<ToyTable::Shape>{
           // Another tenant's rows have slots, but are outside the walk.
           {.weights = {5, 90, 1, 2}, .dead = {1}, .unindexed = {1}},
           {.weights = {3, 3, 3, 3}, .dead = {2}, .unindexed = {2}},
           {.weights = {0.3, 0.3, 0.3, 0.3}, .parts = 2, .dead = {2}, .has_index = false},
           {.weights = {5, 2, 2}, .has_late_entries = true},
           {.weights = {5, 1, 2}, .most_entries = 2},
           {.weights = {5, 1, 2}, .rest = Rest::kMerged},
       }) {
    for (const std::size_t max_draws : {1, 2}) {
      const Law law = law_by_definition(shape.live_weights(), 2, max_draws);
      EXPECT_EQ(probing_law(shape, {2, max_draws}, 3), law);
      EXPECT_EQ(probing_law<Pace>(shape, {2, max_draws}, 2), law);
    }
  }
}

TEST(Probes, HaveTheLawWhenTheWalkPausesAmongTies) {
  for (const Weights& weights : std::vector<Weights>{{3, 3, 1}, {5, 2, 2}}) {
    const ToyTable::Shape shape{.weights = weights, .pauses = true};
    EXPECT_EQ(probing_law(shape, {2, 1}, 5), law_by_definition(weights, 2));
  }
}

TEST(Probes, StartingOverIsCaughtAsBiased) {
  const ToyTable::Shape shape{.weights = {9, 1}, .rest = Rest::kStartedOver};
  EXPECT_NE(probing_law(shape, {2, 1}, 2), law_by_definition(shape.weights, 2));
}

TEST(Pace, LeapsOnlyWhileTheThresholdFallsFastEnoughToRepayIt) {
  const auto step_after = [](double total_left) {
    Pace pace;
    pace.add_part();
    pace.note_walk(0, 10'000, WideFloat::of(1), WideFloat::of(1), WideFloat::of(total_left));
    return pace.entries_after_miss(0, 10'000);
  };
  EXPECT_EQ(step_after(0.5), 2500);
  EXPECT_EQ(step_after(0.999), 2);
}

// With enough tries the index is read to its end, so these never give up.
TEST(Probes, HaveTheLawOnTheirOwn) {
  const ToyTable::Shape shape{{5, 2, 2}};
  EXPECT_EQ(probing_law(shape, {2, 1}, SIZE_MAX), law_by_definition(shape.weights, 2));
}

TEST(Probes, AHeavyRowThatTheWalkMissesIsCaughtAsBiased) {
  const ToyTable::Shape shape{.weights = {5, 1, 2}, .unindexed = {0}};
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
    EXPECT_EQ(ToyTable(shape, {1, 1}, 2).sample<FixedPace<1>>(coin), Sample{below ? 1 : 0});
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
        EXPECT_EQ(ToyTable(shape, {30, 2}, 25).sample<Pace>(coin).size(), 30);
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

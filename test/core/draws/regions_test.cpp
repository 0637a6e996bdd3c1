// Regions and the try: their exact law wherever they give up, their ceilings, and their pool.
#include "core/draws/regions.hpp"

#include <gtest/gtest.h>

#include <deque>
#include <set>

#include "core/draws/tally.hpp"
#include "core/exact/generator.hpp"
#include "support/enumeration.hpp"
#include "support/test_host.hpp"

namespace cascade::test {
namespace {

constexpr int kDeadEntry = -1;

struct ToyItem;

struct ToyPage {
  std::uint64_t capacity;
  std::vector<ToyItem> items;
};

// It opens into a row, into pages, or into nothing.
struct ToyItem {
  Ceiling ceiling;
  int row = kDeadEntry;
  std::vector<ToyPage> pages = {};
};

struct ToyForest {
  const char* name;
  Weights weights;
  std::vector<ToyPage> roots;
};

Ceiling ceiling_of(const KnownWeight& weight) { return Ceiling::of(weight.weight()); }
ToyItem toy_entry(const KnownWeight& ceiling, int row) { return {ceiling_of(ceiling), row}; }
ToyItem toy_child(Ceiling ceiling, std::vector<ToyPage> pages) {
  return {ceiling, kDeadEntry, std::move(pages)};
}
ToyPage toy_leaf(std::vector<ToyItem> entries) { return {1, std::move(entries)}; }

// One reading of a forest, in which the rows already drawn are no longer seen.
class ToyReading {
 public:
  ToyReading(const ToyForest& forest, const std::set<int>& drawn) : forest_(forest), drawn_(drawn) {
    for (const ToyPage& root : forest.roots) {
      regions.add_table(pages_.emplace_back(*this, root));
    }
    while (!regions.are_bounded()) {
      regions.open_unbounded();
    }
  }

  Regions regions;

 private:
  class OpenPage final : public Items {
   public:
    OpenPage(ToyReading& reading, const ToyPage& page)
        : Items(page.items.size(), page.capacity), reading_(reading), page_(page) {}

    Ceiling ceiling(std::uint32_t first, std::uint32_t count) override {
      EXPECT_GT(count, 0U);
      Ceiling highest;
      for (std::uint32_t item = first; item < first + count; ++item) {
        highest = std::max(highest, page_.items.at(item).ceiling);
      }
      return highest;
    }

    void open(std::uint32_t number, Parts& parts) override {
      EXPECT_TRUE(opened_.insert(number).second);
      const ToyItem& item = page_.items.at(number);
      if (item.row != kDeadEntry && !reading_.drawn_.contains(item.row)) {
        parts.add_row(item.row, OwnedWeight(reading_.forest_.weights[item.row].weight().clone()));
      }
      for (const ToyPage& page : item.pages) {
        parts.add(reading_.pages_.emplace_back(reading_, page));
      }
    }

   private:
    ToyReading& reading_;
    const ToyPage& page_;
    std::set<std::uint32_t> opened_;
  };

  const ToyForest& forest_;
  const std::set<int>& drawn_;
  std::deque<OpenPage> pages_;
};

struct ToyRun {
  std::uint64_t k = 2;
  std::uint64_t max_draws = 1;
  int tries = 2;  // before it gives up
  bool forgets = false;
  bool starts_over = false;  // on giving up, which is biased
};

// The rows not yet drawn are sampled by the definition, so that only the rule is under test.
void finish_by_definition(Tally<int>& tally, const Weights& weights, std::set<int> drawn,
                          std::size_t levels, EnumeratingCoin& coin) {
  std::vector<Row<int>> left = rows_of(weights);
  std::erase_if(left, [&](auto row) { return drawn.contains(row.value) || row.weight.is_zero(); });
  levels = std::min(levels, left.size());
  for (std::size_t level = 0; level < levels; ++level) {
    Rational total;
    for (std::size_t i = level; i < left.size(); ++i) {
      total += weights[left[i].value].value;
    }
    std::size_t chosen = level;
    while (chosen + 1 < left.size() &&
           !coin.with_chance(weights[left[chosen].value].value / total)) {
      total -= weights[left[chosen++].value].value;
    }
    std::swap(left[level], left[chosen]);
  }
  ExactSum tail;
  for (std::size_t i = levels; i < left.size(); ++i) {
    tail.add(left[i].weight);
  }
  tally.finish({std::span(left).first(levels), tail}, coin);
}

Sample draw_from_forest(const ToyForest& forest, ToyRun run, EnumeratingCoin& coin) {
  std::set<int> drawn;
  std::optional<ToyReading> reading(std::in_place, forest, drawn);
  std::optional<Tally<int>> tally(std::in_place, run.k, run.max_draws);
  bool has_run_out = false;
  for (int tries = 0; tries < run.tries && !tally->is_full() && !has_run_out; ++tries) {
    if (run.forgets && tries > 0) {
      reading.emplace(forest, drawn);
    }
    Regions& regions = reading->regions;
    has_run_out = regions.pool().empty() && !tally->can_repeat();
    if (has_run_out || tally->try_repeat(regions.pool(), coin)) {
      continue;
    }
    if (const std::optional<PlacedRow> row = regions.try_once(coin)) {
      EXPECT_TRUE(drawn.insert(static_cast<int>(row->place)).second);
      tally->add({static_cast<int>(row->place), row->weight});
    }
  }
  if (!tally->is_full() && !has_run_out) {
    if (run.starts_over) {
      tally.emplace(run.k, run.max_draws);
      drawn.clear();
    }
    finish_by_definition(*tally, forest.weights, drawn, run.k - tally->draws().size(), coin);
  }
  Sample sample;
  for (const std::uint32_t draw : tally->draws()) {
    sample.push_back(tally->rows()[draw].value);
  }
  return sample;
}

Law law_of_forest(const ToyForest& forest, ToyRun run) {
  return EnumeratingCoin::law_of(
      [&](EnumeratingCoin& coin) { return draw_from_forest(forest, run, coin); });
}

void expect_the_law(const ToyForest& forest, ToyRun run) {
  EXPECT_EQ(law_of_forest(forest, run), law_by_definition(forest.weights, run.k, run.max_draws))
      << forest.name << ", " << run.tries << " tries, " << run.max_draws << " draws of a row";
}

ToyForest loose_leaf() {
  return {"loose ceilings and a dead entry",
          {1, 3},
          {toy_leaf({toy_entry(2, 0), toy_entry(4, kDeadEntry), toy_entry(4, 1)})}};
}

ToyForest split_leaf() {
  const ToyPage left = toy_leaf({toy_entry(1, kDeadEntry), toy_entry(1, 0)});
  const ToyPage right = toy_leaf({toy_entry(2, kDeadEntry), toy_entry(2, 1)});
  return {"a leaf that has split",
          {1, 2, 3},
          {{2, {toy_child(ceiling_of(2), {left, right})}}, toy_leaf({toy_entry(3, 2)})}};
}

std::vector<ToyForest> toy_forests() {
  const Ceiling none = Ceiling::none();
  const auto one_row = [](double ceiling, int row) {
    return toy_child(ceiling_of(ceiling), {toy_leaf({toy_entry(ceiling, row)})});
  };
  const ToyPage pair = toy_leaf({toy_entry(1, 0), toy_entry(9, 1)});
  const ToyItem emptied = toy_child(ceiling_of(2), {toy_leaf({})});
  return {
      loose_leaf(),
      split_leaf(),
      {"spare room, and an entry's ceiling above its parent's",
       {1, 2, 5},
       {{3, {toy_child(ceiling_of(2), {pair})}}, toy_leaf({toy_entry(5, 2)})}},
      {"an inner page that has split",
       {1, 2},
       {{2, {toy_child(ceiling_of(2), {{2, {one_row(1, 0), emptied}}, {2, {one_row(2, 1)}}})}}}},
      {"no ceiling, and more rows than room",
       {1, 7, 2},
       {{1,
         {one_row(2, 2),
          toy_child(none, {toy_leaf({toy_entry(1, 0), {none, kDeadEntry}, {none, 1}})})}}}},
      {"more room than can be counted exactly",
       {1, 2},
       {{std::uint64_t{1} << 63, {one_row(1, 0), one_row(4, 1)}}}},
      {"weightless rows",
       {0, 0, 3, 1},
       {toy_leaf({toy_entry(0, 0), toy_entry(1, 3)}), toy_leaf({toy_entry(1, 1)}),
        toy_leaf({toy_entry(3, 2)})}},
  };
}

TEST(Regions, HaveTheLawWhereverTheyGiveUp) {
  for (const ToyForest& forest : toy_forests()) {
    for (const int tries : {1, 2, 3}) {
      expect_the_law(forest, {.tries = tries});
    }
  }
}

TEST(Regions, HaveTheLawWhenRowsRepeat) {
  for (const ToyForest& forest : toy_forests()) {
    expect_the_law(forest, {.k = 2, .max_draws = 2, .tries = 2});
  }
  for (const std::uint64_t max_draws : {2, 3}) {
    expect_the_law(loose_leaf(), {.k = 3, .max_draws = max_draws, .tries = 3});
  }
}

TEST(Regions, HaveTheLawWhenRowsRunOut) {
  expect_the_law(loose_leaf(), {.k = 3, .tries = 5});
  expect_the_law(loose_leaf(), {.k = 5, .max_draws = 2, .tries = 2});
}

TEST(Regions, HaveTheLawWhenAllIsForgottenBetweenTries) {
  for (const std::uint64_t max_draws : {1, 2}) {
    expect_the_law(loose_leaf(), {.max_draws = max_draws, .tries = 3, .forgets = true});
    expect_the_law(split_leaf(), {.max_draws = max_draws, .tries = 2, .forgets = true});
  }
}

TEST(Regions, HaveTheLawForHardWeights) {
  for (Weights weights : hard_weights()) {
    weights.erase(weights.begin() + 3, weights.end());
    ToyPage leaf = toy_leaf({});
    for (int row = 0; row < std::ssize(weights); ++row) {
      leaf.items.push_back(toy_entry(weights[row], row));
    }
    expect_the_law({"hard weights", weights, {leaf}}, {.k = 1, .tries = 1});
  }
}

TEST(Regions, WouldBeBiasedByStartingOver) {
  const ToyForest forest = loose_leaf();
  EXPECT_NE(law_of_forest(forest, {.starts_over = true}), law_by_definition(forest.weights, 2));
}

// A ceiling of zero keeps its row from ever being opened, so nothing but the law can show it.
TEST(Regions, WouldBeBiasedByALowCeiling) {
  const ToyForest forest{"", {1, 3}, {toy_leaf({toy_entry(0, 0), toy_entry(4, 1)})}};
  EXPECT_NE(law_of_forest(forest, {.k = 1}), law_by_definition(forest.weights, 1));
}

std::multiset<Place> drain_regions(Regions& regions) {
  Generator bits = Generator::keyed({1, 2, 3, 4});
  Coin coin(bits);
  std::multiset<Place> places;
  while (!regions.pool().empty()) {
    if (const std::optional<PlacedRow> row = regions.try_once(coin)) {
      places.insert(row->place);
    }
  }
  return places;
}

std::multiset<Place> drain_forest(const ToyForest& forest) {
  const std::set<int> drawn;
  ToyReading reading(forest, drawn);
  return drain_regions(reading.regions);
}

TEST(Regions, RefuseAWeightAboveItsCeiling) {
  for (const KnownWeight& weight :
       Weights{3, std::nextafter(2.0, 3.0), KnownWeight::decimal(2000001, -6)}) {
    EXPECT_THROW(drain_forest({"", {weight}, {toy_leaf({toy_entry(2, 0)})}}), BrokenBound)
        << weight;
  }
  EXPECT_EQ(drain_forest({"", {KnownWeight::decimal(5, -1)}, {toy_leaf({toy_entry(0.5, 0)})}}),
            std::multiset<Place>{0});
}

TEST(Regions, RefuseMoreRowsThanAnItemHasRoomFor) {
  const ToyPage leaf = toy_leaf({toy_entry(1, 0), toy_entry(1, 1)});
  EXPECT_THROW(drain_forest({"", {1, 1}, {{1, {toy_child(ceiling_of(1), {leaf})}}}}), BrokenBound);
}

TEST(Regions, GiveEachRowOnceAndSayIfSomeMayBeWeightless) {
  for (const ToyForest& forest : toy_forests()) {
    std::multiset<Place> weighty;
    for (Place row = 0; row < forest.weights.size(); ++row) {
      if (forest.weights[row].value > 0) {
        weighty.insert(row);
      }
    }
    const std::set<int> drawn;
    ToyReading reading(forest, drawn);
    EXPECT_EQ(drain_regions(reading.regions), weighty) << forest.name;
    EXPECT_EQ(reading.regions.may_have_weightless_rows(), weighty.size() < forest.weights.size());
  }
}

TEST(Regions, OpenEveryItemThatHasNoCeilingAndFreeItsWeight) {
  const KnownWeight long_weight = KnownWeight::decimal(Integer("123456789012345678901234567"), -9);
  for (int size = 1; size <= 12; ++size) {
    ToyForest forest{"", Weights(size, long_weight), {toy_leaf({})}};
    std::multiset<Place> all;
    for (int row = 0; row < size; ++row) {
      forest.roots[0].items.push_back({Ceiling::none(), row});
      all.insert(row);
    }
    const std::int64_t blocks = host_state.live_blocks;
    EXPECT_EQ(drain_forest(forest), all);
    EXPECT_EQ(host_state.live_blocks, blocks);
  }
}

Rational value_of_ceiling(Ceiling ceiling, std::uint64_t rows = 1) {
  ExactSum sum;
  ceiling.add_to(sum, rows);
  return value_of(sum);
}

TEST(Ceilings, RoundUpByLessThanTheirLastBit) {
  Weights weights{1,      std::nextafter(1.0, 2.0), std::nextafter(2.0, 1.0), 2047, 2047.5, 2049,
                  5e-324, 1.7976931348623157e308};
  for (const Weights& hard : hard_weights()) {
    weights.insert(weights.end(), hard.begin(), hard.end());
  }
  for (const KnownWeight& weight : weights) {
    const Rational ceiling = value_of_ceiling(ceiling_of(weight));
    EXPECT_GE(ceiling, weight.value);
    EXPECT_LE(ceiling, weight.value * (1 + power(2, 1 - Ceiling::kBits)) * (1 + power(2, -29)));
    EXPECT_EQ(value_of(ceiling_of(weight).estimate()), ceiling);
  }
  EXPECT_EQ(value_of_ceiling(ceiling_of(2047)), 2047);
  EXPECT_EQ(ceiling_of(2047.5), ceiling_of(2048));
  EXPECT_EQ(value_of_ceiling(ceiling_of(2049)), 2050);
  EXPECT_EQ(Ceiling::at_least({48, -4}), ceiling_of(3));
}

TEST(Ceilings, CoverTheLeastNumeric) {
  const KnownWeight least = KnownWeight::decimal(1, -16383);
  EXPECT_GE(value_of_ceiling(ceiling_of(least)), least.value);
}

TEST(Ceilings, CompareAsTheirValuesDo) {
  const std::vector<Ceiling> rising{ceiling_of(0),    ceiling_of(5e-324), ceiling_of(0.75),
                                    ceiling_of(1),    ceiling_of(1.001),  ceiling_of(2047),
                                    ceiling_of(2048), ceiling_of(1e308),  Ceiling::none()};
  EXPECT_EQ(std::ranges::adjacent_find(rising, std::greater_equal()), rising.end());
  EXPECT_TRUE(rising.front().is_zero());
  EXPECT_TRUE(rising.back().is_none());
}

TEST(Ceilings, MultiplyExactlyByTheMostRows) {
  for (const std::uint64_t rows : {Ceiling::kMostRows - 1, Ceiling::kMostRows}) {
    const Rational exact = Rational(rows) * 2047;
    EXPECT_EQ(value_of_ceiling(ceiling_of(2047), rows), exact);
    EXPECT_LE(abs(value_of(ceiling_of(2047).estimate(rows)) - exact), exact * power(2, -52));
  }
}

// Region i is a row of weight i + 1.
void fill_pool(RegionPool& pool, std::uint32_t size) {
  for (std::uint32_t i = 0; i < size; ++i) {
    pool.add({nullptr, i, 1, Ceiling::of(Weight::of(i + 1.0))});
    if (i % 5 == 0) {
      pool.settle();
    }
  }
  pool.settle();
}

// It first grows at 65 regions, and again at 128.
TEST(RegionPools, ChooseInProportionAsTheyGrow) {
  for (const std::uint32_t size : {1, 64, 65, 130}) {
    Weights weights;
    for (std::uint32_t i = 0; i < size; ++i) {
      weights.emplace_back(i + 1.0);
    }
    const Law law = EnumeratingCoin::law_of([&](EnumeratingCoin& coin) {
      RegionPool pool;
      fill_pool(pool, size);
      return Sample{static_cast<int>(pool.take(coin).first)};
    });
    EXPECT_EQ(law, law_by_definition(weights, 1)) << size;
  }
}

TEST(RegionPools, ChooseAlikeByEstimatesAndByExactSums) {
  constexpr std::uint32_t kSize = 300;
  RegionPool quick;
  RegionPool exact;
  fill_pool(quick, kSize);
  fill_pool(exact, kSize);
  Generator quick_bits = Generator::keyed({1, 2, 3, 4});
  Generator exact_bits = quick_bits;
  Coin quick_coin(quick_bits);
  Coin<Generator, false> exact_coin(exact_bits);
  Rational total = kSize * (kSize + 1) / 2;
  for (int step = 0; !quick.empty(); ++step) {
    Region region = quick.take(quick_coin);
    ASSERT_EQ(exact.take(exact_coin).first, region.first);
    total -= value_of_ceiling(region.ceiling);
    if (step % 3 == 0) {
      region.ceiling = ceiling_of(step % 2 == 0 ? 1e30 : 1e-30);
      total += value_of_ceiling(region.ceiling);
      quick.add(region);
      exact.add(region);
    }
    quick.settle();
    exact.settle();
    ExactSum sum;
    quick.add_exact_total(sum);
    ASSERT_EQ(value_of(sum), total);
    ASSERT_LE(abs(value_of(quick.total()) - total), total * power(2, -45));
  }
  EXPECT_EQ(total, 0);
  EXPECT_EQ(quick.capacity(), 0);
}

}  // namespace
}  // namespace cascade::test

// The exact law of a sketch after removals and merges.
#include "core/sketch/removal.hpp"

#include <gtest/gtest.h>

#include "support/enumeration.hpp"

namespace cascade::test {
namespace {

using Sketch = std::optional<Cascade<Text>>;

constexpr std::string_view kNames = "0123456789";

// Sets of rows are bit masks.
void fill(Sketch& sketch, const Weights& weights, unsigned rows, std::size_t k,
          EnumeratingCoin& coin) {
  sketch.emplace(k);
  for (std::size_t i = 0; i < weights.size(); ++i) {
    if ((rows >> i & 1) != 0) {
      sketch->offer({Text::of(kNames.substr(i, 1)), weights[i].weight()}, coin, keeper);
    }
  }
}

void subtract(const Sketch& sketch, const Weights& weights, unsigned rows, Sketch& rest) {
  Cascade<Text> removed(weights.size());
  for (std::size_t i = 0; i < weights.size(); ++i) {
    if ((rows >> i & 1) != 0) {
      removed.restore_level({Text::of(kNames.substr(i, 1)), weights[i].weight()}, keeper);
    }
  }
  removed.restore_tail({}, removed.rows().size());
  remove_rows(*sketch, removed, rest);
}

// Numbers the rows among those that stay.
Sample numbered(std::span<const Row<Text>> rows, unsigned staying) {
  Sample sample;
  for (const Row<Text>& row : rows) {
    sample.push_back(std::popcount(staying & ((1U << (row.value.data[0] - '0')) - 1)));
  }
  return sample;
}

Weights subset(const Weights& weights, unsigned rows) {
  Weights some;
  for (std::size_t i = 0; i < weights.size(); ++i) {
    if ((rows >> i & 1) != 0) {
      some.push_back(weights[i]);
    }
  }
  return some;
}

Sample checked_sample(const Sketch& sketch, const Weights& weights, unsigned staying,
                      std::size_t k) {
  ExactSum total;
  sketch->unit_reservoirs().add_total(0, total);
  Rational rest = value_of(total);
  for (const KnownWeight& weight : subset(weights, staying)) {
    rest -= weight.value;
  }
  EXPECT_EQ(rest, 0);
  EXPECT_EQ(sketch->count(), std::popcount(staying));
  EXPECT_EQ(sketch->k(), k);
  return numbered(sketch->rows(), staying);
}

TEST(Removal, LeavesAnExactSampleWhicheverRowsGo) {
  for (const Weights& weights :
       {Weights{5, 1, 2, 8}, Weights{0.1, KnownWeight::decimal(1, -1), 1e30},
        Weights{5e-324, KnownWeight::decimal(3, 400)}}) {
    const unsigned all = (1U << weights.size()) - 1;
    for (std::size_t k = 0; k <= weights.size(); ++k) {
      for (unsigned gone = 0; gone <= all; ++gone) {
        const std::size_t lost = k == weights.size() || gone == all ? 0 : std::popcount(gone);
        const std::size_t new_k = k - std::min(k, lost);
        const Law law = EnumeratingCoin::law_of([&](EnumeratingCoin& coin) {
          Sketch sketch;
          Sketch rest;
          fill(sketch, weights, all, k, coin);
          subtract(sketch, weights, gone, rest);
          return checked_sample(rest, weights, all & ~gone, new_k);
        });
        EXPECT_EQ(law, law_by_definition(subset(weights, all & ~gone), new_k));
      }
    }
  }
}

TEST(Removal, StaysExactThroughLaterMergesAndRemovals) {
  const Weights weights = {5, 1, 2, 8, 3, KnownWeight::decimal(47, -1)};
  for (const unsigned second : {0b000001U, 0b100000U}) {
    const unsigned staying = 0b110111 & ~second;
    const Law law = EnumeratingCoin::law_of([&](EnumeratingCoin& coin) {
      std::array<Sketch, 4> sketches;
      fill(sketches[0], weights, 0b011111, 4, coin);
      subtract(sketches[0], weights, 0b001000, sketches[1]);
      fill(sketches[2], weights, 0b100000, 4, coin);
      sketches[1]->merge(*sketches[2], coin, keeper);
      subtract(sketches[1], weights, second, sketches[3]);
      return checked_sample(sketches[3], weights, staying, 2);
    });
    EXPECT_EQ(law, law_by_definition(subset(weights, staying), 2));
  }
}

// Why each removal costs a place.
TEST(Removal, WouldBeBiasedIfItKeptEveryRowThatIsLeft) {
  const Weights weights = {5, 1, 2, 8, 3, 4};
  constexpr unsigned kStaying = 0b110111;
  Law whole;
  Rational chance_of_whole;
  for (const auto& [sample, chance] : law_by_definition(weights, 2)) {
    if (sample[0] != 3 && sample[1] != 3) {
      whole[{sample[0] - int{sample[0] > 3}, sample[1] - int{sample[1] > 3}}] = chance;
      chance_of_whole += chance;
    }
  }
  const Law right = law_by_definition(subset(weights, kStaying), 2);
  ASSERT_EQ(whole.size(), right.size());
  EXPECT_NE(whole.begin()->second / chance_of_whole, right.begin()->second);
}

}  // namespace
}  // namespace cascade::test

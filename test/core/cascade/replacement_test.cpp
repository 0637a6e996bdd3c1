// Repeated draws and sliding frames: their exact laws, and the boundaries of their decisions.
#include <gtest/gtest.h>

#include "core/cascade/frame.hpp"
#include "core/exact/generator.hpp"
#include "support/enumeration.hpp"
#include "support/scripted_bits.hpp"
#include "support/test_host.hpp"

namespace cascade::test {
namespace {

Sample drawn(std::span<const Row<int>> rows, const Draws& draws) {
  Sample sample;
  for (const std::uint32_t index : draws) {
    sample.push_back(rows[index].value);
  }
  return sample;
}

TEST(Replacement, HasTheLawForEveryBound) {
  for (const Weights& weights : {Weights{5, 1, 2, 8}, Weights{1e308, 1e308, 1e290}, Weights{7}}) {
    for (const std::size_t k : {0, 2, 3}) {
      for (const std::size_t max_draws : {1, 2, 9}) {
        const Law law = EnumeratingCoin::law_of([&](EnumeratingCoin& coin) {
          Cascade<int, 0> cascade(k);
          for (const Row<int>& row : rows_of(weights)) {
            cascade.offer(row, coin, keeper);
          }
          if (k < 3 || !cascade.tail().is_zero()) {
            cascade.settle(coin, keeper);
          }
          return drawn(cascade.rows(), draw_with_replacement(cascade, max_draws, coin));
        });
        EXPECT_EQ(law, law_by_definition(weights, k, max_draws));
      }
    }
  }
}

TEST(Replacement, BoundaryBetweenARepeatAndANewRow) {
  const Weights weights = {0.1, KnownWeight::decimal(2, -1), 0.3};
  const Rational total = weights[0].value + weights[1].value + weights[2].value;
  for (const bool below : {true, false}) {
    Cascade<int> cascade(2);
    cascade.restore_level({0, weights[0].weight()}, keeper);
    cascade.restore_level({1, weights[1].weight()}, keeper);
    cascade.restore_tail(weights[2].weight(), 3);
    ScriptedBits bits;
    bits.then_beside(weights[0].value / total, below).then_anything();
    ScriptedCoin coin(bits);
    EXPECT_EQ(drawn(cascade.rows(), draw_with_replacement(cascade, 2, coin)),
              (Sample{0, below ? 0 : 1}));
  }
}

// The ring wraps, grows and shrinks, and every earlier frame has been sampled.
TEST(Frame, HasTheLawAtEveryPosition) {
  const Weights weights = {5, 1, 2, 8, 0, 1e30, 3, 1, KnownWeight::decimal(1, -280), 4, 6, 2, 7};
  const std::vector<Row<int>> rows = rows_of(weights);
  for (const std::size_t width : {4, 9}) {
    for (const std::size_t max_draws : {1, 2}) {
      const std::size_t k = width == 4 ? 3 : max_draws;
      Generator bits = Generator::keyed({});
      Coin earlier(bits);
      Frame<int> frame(k, max_draws);
      Weights in_frame(weights.size(), 0);
      for (std::size_t position = 0; position < rows.size() + width; ++position) {
        if (position >= width) {
          frame.pop(keeper);
          in_frame[position - width] = 0;
        }
        if (position < rows.size()) {
          frame.push(rows[position], keeper);
          in_frame[position] = weights[position];
        }
        frame.draw(earlier);
        EXPECT_EQ(EnumeratingCoin::law_of(
                      [&](EnumeratingCoin& coin) { return drawn(frame.rows(), frame.draw(coin)); }),
                  law_by_definition(in_frame, k, max_draws));
      }
    }
  }
}

TEST(Frame, BoundaryAfterAHugeWeightHasLeft) {
  const Weights weights = {1e200, 0.1, 0.3};
  for (const bool below : {true, false}) {
    Frame<int> frame(1, 1);
    for (const Row<int>& row : rows_of(weights)) {
      frame.push(row, keeper);
    }
    frame.pop(keeper);
    ScriptedBits bits;
    bits.then_beside(weights[1].value / (weights[1].value + weights[2].value), below);
    ScriptedCoin coin(bits);
    EXPECT_EQ(drawn(frame.rows(), frame.draw(coin)), Sample{below ? 1 : 2});
  }
}

TEST(Frame, GivesMemoryBackAsItShrinks) {
  const std::size_t before = host_state.live_bytes;
  Frame<int> frame(5, 2);
  for (int i = 0; i < 100'000; ++i) {
    frame.push({i, Weight::of(1)}, keeper);
  }
  EXPECT_GT(host_state.live_bytes - before, 1'000'000);
  while (frame.size() > 10) {
    frame.pop(keeper);
  }
  EXPECT_LT(host_state.live_bytes - before, 2000);
}

}  // namespace
}  // namespace cascade::test

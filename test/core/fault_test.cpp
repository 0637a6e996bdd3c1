// Running out of memory, cancellation, and how much memory the core takes.
#include <gtest/gtest.h>

#include <cmath>
#include <set>

#include "core/cascade/frame.hpp"
#include "core/exact/generator.hpp"
#include "core/sketch/adjusted_weights.hpp"
#include "core/sketch/decimal_text.hpp"
#include "core/sketch/sketch.hpp"
#include "support/rational.hpp"
#include "support/scripted_bits.hpp"
#include "support/test_host.hpp"

namespace cascade::test {
namespace {

class Faults : public testing::Test {
 protected:
  void TearDown() override {
    host_state.allocations_until_failure = -1;
    host_state.checks_until_cancel = -1;
  }

  Generator bits_ = Generator::keyed({});
  Coin<Generator> coin_{bits_};
};

// Without the fast path, so that the big integers allocate too.
void use_everything(const std::vector<Row<int>>& rows) {
  Generator bits = Generator::keyed({});
  Coin<Generator, false> coin(bits);
  Cascade<int> buffering(9);
  Cascade<int> other(10);
  Cascade<int> stepping(2);
  Frame<int> frame(3, 2);
  for (const Row<int>& row : rows) {
    (row.value % 3 == 0 ? other : buffering).offer(row, coin, keeper);
    frame.push(row, keeper);
  }
  other.settle(coin, keeper);
  buffering.merge(other, coin, keeper);
  draw_with_replacement(buffering, 2, coin);
  stepping.offer(rows[0], coin, keeper);
  stepping.offer(rows[1], coin, keeper);
  stepping.offer(rows[2], coin, keeper);
  other.merge(stepping, coin, keeper);
  frame.draw(coin);
  while (frame.size() > 0) {
    frame.pop(keeper);
  }

  Writer writer(SIZE_MAX, "");
  write_sketch(buffering, writer, [](int /*value*/) { return Text::of("value"); });
  const Array<std::uint8_t> bytes = writer.finish();
  const DecodedSketch sketch(bytes.view());
  parse_decimal(to_text(Decimal::of(sketch.tail())).data());
  adjusted_weights(std::vector<double>{1, 2}, sketch.tail().estimate());
}

TEST_F(Faults, AnyAllocationCanFailWithoutALeak) {
  Weights weights;
  for (int i = 1; i <= 30; ++i) {
    weights.push_back(i % 2 == 0 ? KnownWeight(std::pow(7.1, i))
                                 : KnownWeight::decimal(pow(Integer(7), 20 + i), -30));
  }
  const std::vector<Row<int>> rows = rows_of(weights);
  const std::int64_t blocks_before = host_state.live_blocks;
  std::int64_t failures = 0;
  for (bool failed = true; failed; ++failures) {
    host_state.allocations_until_failure = failures;
    try {
      use_everything(rows);
      failed = false;
    } catch (const std::bad_alloc&) {
      failed = true;
    }
    ASSERT_EQ(host_state.live_blocks, blocks_before) << "at allocation " << failures;
  }
  EXPECT_GT(failures, 500);
}

bool is_cancelled(const std::function<void()>& work, int checks_passed = 0) {
  host_state.checks_until_cancel = checks_passed;
  try {
    work();
    return false;
  } catch (const Cancelled&) {
    return true;
  }
}

TEST_F(Faults, EveryLongLoopNoticesACancel) {
  constexpr int kRows = 5000;
  Cascade<int> unsettled(kRows);
  Cascade<int> left(kRows);
  Cascade<int> right(kRows);
  Cascade<int> one_row(kRows);
  Frame<int> frame(kRows, kRows);
  for (int i = 0; i < kRows; ++i) {
    for (Cascade<int>* cascade : {&unsettled, &left, &right}) {
      cascade->offer({i, Weight::of(1)}, coin_, keeper);
    }
  }
  left.settle(coin_, keeper);
  right.settle(coin_, keeper);
  one_row.offer({0, Weight::of(1)}, coin_, keeper);
  frame.push({0, Weight::of(1)}, keeper);

  ExactSum tail;
  tail.add(Weight::of(1e9));
  Step<double, int> step({right.rows(), tail}, tail.estimate(), Weight::of(1));
  ScriptedBits first_level{{0}};
  ScriptedCoin scripted(first_level);

  EXPECT_TRUE(is_cancelled([&] { step.take_after_gate(1, scripted); }));
  EXPECT_TRUE(is_cancelled([&] { add_weights(right.rows(), tail); }));
  EXPECT_TRUE(is_cancelled([&] { unsettled.settle(coin_, keeper); }));
  EXPECT_TRUE(is_cancelled([&] { left.merge(right, coin_, keeper); }));
  EXPECT_TRUE(is_cancelled([&] { draw_with_replacement(one_row, kRows, coin_); }));
  EXPECT_TRUE(is_cancelled([&] { frame.draw(coin_); }));
  EXPECT_TRUE(
      is_cancelled([&] { adjusted_weights(std::vector<double>(kRows, 1), WideFloat::of(1)); }));
}

TEST_F(Faults, AskingEveryEarlierLevelNoticesACancel) {
  constexpr std::size_t kLevels = 2 * host::kCancelPeriod;
  const std::vector<Row<int>> rows(kLevels, {0, Weight::of(1)});
  ExactSum tail;
  tail.add(Weight::of(1e9));

  // The last level is named and accepts. Then no level is skipped, and each declines.
  ScriptedBits bits{{UINT64_MAX, 0}};
  for (std::size_t level = 1; level < kLevels; ++level) {
    bits.words.insert(bits.words.end(), kMaxSkipBits, 0);
    bits.then(0.99);
  }
  ScriptedCoin scripted(bits);
  Step<double, int> step({rows, tail}, tail.estimate(), Weight::of(1));
  EXPECT_TRUE(is_cancelled([&] { step.take_after_gate(1, scripted); }));
}

TEST_F(Faults, AMergeCanBeCancelledAtAnyCheckWithoutALeak) {
  constexpr int kLevels = 2500;
  const KnownWeight on_the_heap = KnownWeight::decimal(pow(Integer(7), 30));
  const std::int64_t blocks_before = host_state.live_blocks;
  std::set<std::uint64_t> generator_states;
  bool cancelled = true;
  for (int checks = 0; cancelled; ++checks) {
    bits_ = Generator::keyed({});
    const auto merge_twice = [&] {
      Cascade<int> cascade(kLevels);
      for (int i = 0; i < 3 * kLevels; ++i) {
        cascade.offer({i, on_the_heap.weight()}, coin_, keeper);
      }
    };
    cancelled = is_cancelled(merge_twice, checks);
    generator_states.insert(bits_());
    ASSERT_EQ(host_state.live_blocks, blocks_before) << "at check " << checks;
  }
  // Three lie before, between and after the merges' draws. Any others are among them.
  EXPECT_GE(generator_states.size(), 3 + 2 * (kLevels / host::kCancelPeriod));
}

TEST_F(Faults, RisingWeightsDoNotPileUpInMemory) {
  const auto peak_for = [&](int rows) {
    const std::size_t before = host_state.peak_bytes = host_state.live_bytes;
    Cascade<int> cascade(500);
    for (int i = 1; i <= rows; ++i) {
      cascade.offer({i, Weight::of(std::exp(100.0 * i / rows))}, coin_, keeper);
    }
    return host_state.peak_bytes - before;
  };
  EXPECT_LT(peak_for(50'000), peak_for(5000) + 100);
}

}  // namespace
}  // namespace cascade::test

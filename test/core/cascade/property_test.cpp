// The shortcuts and the fast path change nothing, for any weights.
#include <gtest/gtest.h>

#include <cmath>
#include <set>

#include "core/exact/generator.hpp"
#include "core/sketch/cascade_codec.hpp"
#include "support/arbitrary.hpp"

namespace cascade::test {
namespace {

// Half of the rows are offered and half merged in.
template <bool kFastPath>
void fill(Cascade<int>& cascade, const Weights& weights, Generator& bits) {
  Coin<Generator, kFastPath> coin(bits);
  Cascade<int> other(cascade.k());
  for (const Row<int>& row : rows_of(weights)) {
    (row.value % 2 == 0 ? cascade : other).offer(row, coin, keeper);
  }
  other.settle(coin, keeper);
  cascade.merge(other, coin, keeper);
  cascade.settle(coin, keeper);
}

TEST(Property, TheFastPathChangesNeitherTheSampleNorTheBitsUsed) {
  EXPECT_TRUE(rc::check([] {
    const Weights weights = any_weights(80);
    Generator fast_bits = Generator::keyed({any_in<std::uint64_t>(0, 1000)});
    Generator exact_bits = fast_bits;
    Cascade<int> fast(any_in(0, 20));
    Cascade<int> exact(fast.k());
    fill<true>(fast, weights, fast_bits);
    fill<false>(exact, weights, exact_bits);
    RC_ASSERT(sample_of(fast.rows()) == sample_of(exact.rows()));
    RC_ASSERT(fast_bits() == exact_bits());
  }));
}

TEST(Property, TheShortcutsDoJustWhatOfferWould) {
  int shortcuts = 0;
  EXPECT_TRUE(rc::check([&] {
    Generator weights = Generator::keyed({any_in<std::uint64_t>(0, 1000)});
    Generator plain_bits = Generator::keyed({weights()});
    Generator quick_bits = plain_bits;
    Coin plain_coin(plain_bits);
    Coin quick_coin(quick_bits);
    Cascade<int> plain(any_in(0, 30));
    Cascade<int> quick(plain.k());
    const auto spread = std::uint64_t{1} << any_in(52, 63);
    const auto lowest = any_in<std::uint64_t>(1, 0x7ff0'0000'0000'0000 - spread);
    for (int row = 0; row < 5000; ++row) {
      const auto weight = std::bit_cast<double>(lowest + weights() % spread);
      for (const double invalid : {-weight, 0.0, -0.0, HUGE_VAL, double{NAN}}) {
        RC_ASSERT(!quick.try_pass_over(invalid) && !quick.try_buffer(row, invalid));
      }
      plain.offer({row, Weight::of(weight)}, plain_coin, keeper);
      if (quick.try_pass_over(weight) || quick.try_buffer(row, weight)) {
        ++shortcuts;
      } else {
        quick.offer({row, Weight::of(weight)}, quick_coin, keeper);
      }
    }
    RC_ASSERT(sample_of(plain.rows()) == sample_of(quick.rows()));
    RC_ASSERT(value_of(plain.tail()) == value_of(quick.tail()));
    RC_ASSERT(plain.count() == quick.count());
    RC_ASSERT(plain_bits() == quick_bits());
  }));
  EXPECT_GT(shortcuts, 100'000);
}

TEST(Property, TheShortcutForIntegersDoesJustWhatOfferWould) {
  for (int bits = 1; bits < 64; ++bits) {
    int shortcuts = 0;
    Generator weights = Generator::keyed({1});
    Generator plain_bits = Generator::keyed({2});
    Generator quick_bits = plain_bits;
    Coin plain_coin(plain_bits);
    Coin quick_coin(quick_bits);
    Cascade<int> plain(1 + bits % 3);
    Cascade<int> quick(plain.k());
    for (int row = 0; row < 5000; ++row) {
      const auto integer = static_cast<std::int64_t>(weights() >> (64 - bits) | 1);
      ASSERT_FALSE(quick.try_pass_over(-integer) || quick.try_pass_over(std::int64_t{0}));
      const OwnedWeight weight = Weight::of_integer(integer);
      plain.offer({row, weight.get()}, plain_coin, keeper);
      if (quick.try_pass_over(integer)) {
        ++shortcuts;
      } else {
        quick.offer({row, weight.get()}, quick_coin, keeper);
      }
    }
    EXPECT_EQ(sample_of(plain.rows()), sample_of(quick.rows()));
    EXPECT_EQ(value_of(plain.tail()), value_of(quick.tail()));
    EXPECT_EQ(plain_bits(), quick_bits());
    EXPECT_GE(shortcuts, bits <= 53 ? 1000 : 0) << bits << " bits";
  }
}

template <class Number, class ToWeight, class Peek = std::identity>
void expect_batches_to_match(const std::vector<Number>& numbers, ToWeight to_weight,
                             Peek peek = {}) {
  Generator plain_bits = Generator::keyed({2});
  Generator quick_bits = plain_bits;
  Coin plain_coin(plain_bits);
  Coin quick_coin(quick_bits);
  Cascade<int> plain(3);
  Cascade<int> quick(3);
  std::size_t batched = 0;
  for (std::size_t row = 0, next = 0; row < numbers.size(); ++row) {
    const OwnedWeight weight = to_weight(numbers[row]);
    plain.offer({static_cast<int>(row), weight.get()}, plain_coin, keeper);
    if (row >= next) {
      const std::size_t passed = quick.pass_over_many(
          numbers.size() - row, [&](std::size_t i) { return peek(numbers[row + i]); });
      if (passed == 0) {
        quick.offer({static_cast<int>(row), weight.get()}, quick_coin, keeper);
      }
      next = row + passed;
      batched += passed;
    }
  }
  EXPECT_EQ(sample_of(plain.rows()), sample_of(quick.rows()));
  EXPECT_EQ(value_of(plain.tail()), value_of(quick.tail()));
  EXPECT_EQ(plain.count(), quick.count());
  EXPECT_EQ(plain_bits(), quick_bits());
  EXPECT_GT(batched, numbers.size() / 4);
}

TEST(Property, BatchesDoJustWhatOfferWould) {
  Generator bits = Generator::keyed({3});
  const auto many = [](auto make) {
    std::vector<decltype(make())> numbers(30'000);
    std::generate(numbers.begin(), numbers.end(), make);
    return numbers;
  };
  for (const int scale : {-1000, 0, 900}) {
    expect_batches_to_match(many([&] {
                              return std::ldexp(static_cast<double>(bits() >> 11 | 1),
                                                scale - static_cast<int>(bits() % 80));
                            }),
                            [](double weight) { return OwnedWeight(Weight::of(weight)); });
  }
  expect_batches_to_match(many([&] { return static_cast<std::int64_t>(bits() >> 11 | 1); }),
                          Weight::of_integer);
  struct Digits {
    std::array<std::uint16_t, 6> groups;
    std::size_t size;
    int exponent;

    std::uint16_t operator()(std::size_t i) const { return groups[i]; }
  };
  for (const int scale : {-70, -7, 60}) {
    expect_batches_to_match(
        many([&] {
          Digits digits{{}, 1 + bits() % 6, scale + static_cast<int>(bits() % 10)};
          std::generate(digits.groups.begin(), digits.groups.end(),
                        [&] { return 9999 >> bits() % 14; });
          return digits;
        }),
        [](const Digits& digits) {
          return Weight::of_groups(digits.size, digits.exponent, digits);
        },
        [](const Digits& digits) { return FewGroups::of(digits.size, digits.exponent, digits); });
  }
}

TEST(Property, EveryRowIsHeldOnceOrIsInTheTailEvenAfterARoundTrip) {
  EXPECT_TRUE(rc::check([] {
    const Weights weights = any_weights(60);
    Generator bits = Generator::keyed({1});
    Cascade<int> original(any_in(0, 40));
    fill<true>(original, weights, bits);

    Writer writer(SIZE_MAX, "");
    write_cascade(original, writer, [&](int value) { writer.varint(value); });
    const Array<std::uint8_t> bytes = writer.finish();
    Reader reader(bytes.view());
    Cascade<int> cascade(reader.varint());
    read_cascade(reader, cascade, [&] { return static_cast<int>(reader.varint()); });

    const Sample sample = sample_of(cascade.rows());
    RC_ASSERT(sample == sample_of(original.rows()));
    RC_ASSERT(cascade.count() == weights.size());
    RC_ASSERT(std::set(sample.begin(), sample.end()).size() ==
              std::min<std::size_t>(cascade.k(), weights.size()));
    Rational held;
    for (const Row<int>& row : cascade.rows()) {
      ExactSum own;
      own.add(row.weight);
      RC_ASSERT(value_of(own) == weights[row.value].value);
      held += weights[row.value].value;
    }
    RC_ASSERT(held + value_of(cascade.tail()) == total_of(weights));
  }));
}

}  // namespace
}  // namespace cascade::test

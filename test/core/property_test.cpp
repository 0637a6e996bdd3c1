// Properties over weights from subnormal doubles to the ends of numeric. RC_PARAMS fixes the seed.
#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <cmath>
#include <set>

#include "core/cascade_codec.hpp"
#include "core/generator.hpp"
#include "rational.hpp"

namespace cascade::test {
namespace {

template <class T>
T any_in(T begin, T end) {
  return *rc::gen::resize(100, rc::gen::inRange<T>(begin, end));
}

KnownWeight any_weight(int kinds, int decimal_reach) {
  const auto significand = any_in<std::uint64_t>(1, INT64_MAX);
  switch (any_in(0, kinds)) {
    case 0:
      return static_cast<double>(significand) * 0x1p-63;
    case 1:
      return KnownWeight::decimal(significand % 1'000'000'000 + 1, -2);
    case 2:
      return KnownWeight::integer(significand);
    case 3:
      return std::bit_cast<double>(any_in<std::uint64_t>(1, 0x7ff0'0000'0000'0000));
    case 4:
      return std::bit_cast<double>(any_in<std::uint64_t>(1, 1ULL << 52));
    default:
      return KnownWeight::decimal(pow(Integer(significand), any_in(0, 4)),
                                  any_in(-decimal_reach, decimal_reach));
  }
}

Weights any_weights(int most) {
  const int kinds = any_in(1, 8);
  Weights weights;
  for (int count = any_in(0, most); count > 0; --count) {
    weights.push_back(any_weight(kinds, 450));
  }
  return weights;
}

Rational total_of(const Weights& weights) {
  Rational total;
  for (const KnownWeight& weight : weights) {
    total += weight.value;
  }
  return total;
}

bool is_close(WideFloat estimate, const Rational& exact) {
  return abs(value_of(estimate) - exact) <= exact * power(2, -39);
}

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

TEST(Property, SumsAreExactAndTheirEstimatesClose) {
  EXPECT_TRUE(rc::check([] {
    const Weights weights = any_weights(20);
    ExactSum sum;
    ExactSum other;
    for (const KnownWeight& weight : weights) {
      (*rc::gen::arbitrary<bool>() ? sum : other).add(weight.weight());
    }
    sum.add(other);
    RC_ASSERT(value_of(sum) == total_of(weights));
    RC_ASSERT(is_close(sum.estimate(), total_of(weights)));
  }));
}

TEST(Property, ManyWeightsAddUpAsTheyWouldOneByOne) {
  EXPECT_TRUE(rc::check([] {
    Generator bits = Generator::keyed({any_in<std::uint64_t>(0, 1000)});
    const auto spread = std::uint64_t{1} << any_in(0, 60);
    const std::uint64_t highest = 0x7ff0'0000'0000'0000 - spread;
    const auto lowest =
        *rc::gen::element<std::uint64_t>(0, highest, any_in<std::uint64_t>(0, highest));
    const Weights others = any_weights(4);
    std::vector<Weight> weights(any_in(0, 3000));
    ExactSum one_by_one;
    for (Weight& weight : weights) {
      const std::size_t other = bits() % 500;
      if (other < others.size()) {
        weight = others[other].weight();
      } else if (other > others.size()) {
        weight = Weight::of(std::bit_cast<double>(lowest + bits() % spread));
      }
      if (!weight.is_zero()) {
        one_by_one.add(weight);
      }
    }
    ExactSum together;
    together.add_many(weights.size(), [&](std::size_t i) { return weights[i]; });
    RC_ASSERT(value_of(together) == value_of(one_by_one));
  }));
}

// Read as a double, the bits of the smallest short decimal have an exponent just past the largest.
TEST(Property, ADecimalIsNotAddedAsAHugeDouble) {
  const Weights weights{KnownWeight(std::numeric_limits<double>::max()),
                        KnownWeight::decimal(1, -256)};
  ASSERT_FALSE(weights[1].weight().is_long());
  ExactSum sum;
  sum.add_many(weights.size(), [&](std::size_t i) { return weights[i].weight(); });
  EXPECT_EQ(value_of(sum), total_of(weights));
}

TEST(Property, AWeightsEstimateAndBoundHold) {
  EXPECT_TRUE(rc::check([] {
    const KnownWeight known = any_weight(7, 3000);
    const Weight weight = known.weight();
    RC_ASSERT(is_close(weight.estimate<WideFloat>(), known.value));
    RC_ASSERT(known.value < power(2, weight.exponent_above()));
    RC_ASSERT(power(2, weight.estimate<WideFloat>().exponent_below()) < known.value);
    if (weight.is_moderate()) {
      RC_ASSERT(is_close(WideFloat::of(weight.estimate<double>()), known.value));
    }
  }));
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

TEST(Estimate, IsCloseAtTheEndsOfNumeric) {
  for (const int exponent : {-16383, 131067}) {
    // In integers, because reducing fractions of this size is slow.
    const WideFloat estimate = power_of_10000(exponent / 4);
    Integer exact = pow(Integer(10), std::abs(exponent / 4 * 4));
    Integer estimated = static_cast<std::int64_t>(estimate.mantissa * 0x1p52);
    if (exponent < 0) {
      estimated *= exact;
      exact = Integer(1) << (52 - estimate.exponent);
    } else {
      estimated <<= estimate.exponent - 52;
    }
    EXPECT_LT(abs(estimated - exact) << 39, exact);
  }
}

TEST(ExactSum, CarriesThroughManyLimbs) {
  const Weights weights = {KnownWeight::decimal(pow(Integer(10), 200) - 1), KnownWeight::decimal(1),
                           0x1.fffffffffffffp159, 0x1.fffffffffffffp106, 0x1p54};
  ExactSum sum;
  for (const KnownWeight& weight : weights) {
    sum.add(weight.weight());
  }
  EXPECT_EQ(value_of(sum), power(10, 200) + power(2, 160));
}

// The first outputs of the reference implementation from this state.
TEST(Generator, IsXoshiro256PlusPlus) {
  Generator generator({1, 2, 3, 4});
  EXPECT_EQ(generator(), 41943041);
  EXPECT_EQ(generator(), 58720359);
  EXPECT_EQ(generator(), 3588806011781223);
  EXPECT_EQ(generator(), 3591011842654386);
  EXPECT_EQ(generator(), 9228616714210784205ULL);
}

}  // namespace
}  // namespace cascade::test

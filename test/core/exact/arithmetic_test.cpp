// Exact sums, their estimates, and the bits that the coin draws.
#include <gtest/gtest.h>

#include "core/cascade/unit_reservoir.hpp"
#include "core/exact/generator.hpp"
#include "core/exact/order.hpp"
#include "support/arbitrary.hpp"
#include "support/scripted_bits.hpp"

namespace cascade::test {
namespace {

bool is_close(WideFloat estimate, const Rational& exact) {
  return abs(value_of(estimate) - exact) <= exact * power(2, -39);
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

// The sum is made of a near multiple in either radix, and then of crumbs that may tip the balance.
TEST(Property, ASumIsComparedExactlyWithAMultiple) {
  EXPECT_TRUE(rc::check([] {
    const Weights weights = any_weights(4);
    const auto factor = *rc::gen::element<std::uint32_t>(1, 2, 3, 10'000, UINT32_MAX);
    for (const KnownWeight& weight : weights) {
      if (weight.value == 0) {
        continue;
      }
      ExactSum sum;
      const std::uint32_t copies = any_in<std::uint32_t>(0, 4);
      for (std::uint32_t i = 0; i < copies; ++i) {
        sum.add(weight.weight());
      }
      if (factor > copies + 1) {
        sum.add(times(weight.weight(), factor - copies - any_in<std::uint32_t>(0, 2)).get());
      }
      for (const KnownWeight& crumb :
           {KnownWeight(5e-324), KnownWeight::decimal(1, -400), weights.front()}) {
        if (!sum.is_zero()) {
          const Rational lead = value_of(sum) - weight.value * factor;
          RC_ASSERT(compare_with_multiple(sum, weight.weight(), factor) == (lead.sign() <=> 0));
        }
        sum.add(crumb.weight());
      }
    }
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

TEST(Coin, CountsMissesUpToTheFirstPositionWhereEveryWordIsZero) {
  ScriptedBits bits{{0x00ff, ~0x00ffULL, 0b1001011, 0b0000110}};
  EXPECT_EQ(ScriptedCoin(bits).misses_before_all_zero(2), 64 + 4);
}

TEST(Coin, DrawsOnlyTheBitsItNeeds) {
  const KnownWeight one = 1;
  const KnownWeight two = 2;
  ScriptedBits bits;
  bits.then_beside({1, 3}, true, 4).then(0.5);
  ScriptedCoin coin(bits);
  UnitReservoir reservoir(coin);
  reservoir.takes(two.weight());
  EXPECT_TRUE(reservoir.takes(one.weight()));
  EXPECT_EQ(bits.words.size(), 1);
}

}  // namespace
}  // namespace cascade::test

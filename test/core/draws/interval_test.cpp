#include "core/draws/interval.hpp"

#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include <boost/multiprecision/cpp_dec_float.hpp>
#include <optional>

#include "core/draws/formula.hpp"
#include "support/arbitrary.hpp"

namespace cascade::test {
namespace {

using SixtyDigits = boost::multiprecision::number<boost::multiprecision::cpp_dec_float<60>,
                                                  boost::multiprecision::et_off>;

Rational rational_of(Real x) {
  return x.is_negative() ? -rational_of(-x) : x.is_zero() ? Rational() : value_of(x.exactly());
}

SixtyDigits digits_of(Real x) {
  if (x.is_negative() || x.is_zero()) {
    return x.is_zero() ? SixtyDigits() : -digits_of(-x);
  }
  return x.exactly().mantissa * pow(SixtyDigits(2), x.exponent());
}

// Short mantissas give exact results and ties, and those beside 1 and 2 give carries.
Real any_real(int reach) {
  const double places = any_in(0, 3) * 0x1p-52;
  const double mantissas[] = {0, 1 + places, 2 - places, 1 + any_in(0, 8) / 8.0,
                              1 + static_cast<double>(any_in(0LL, 1LL << 52)) * 0x1p-52};
  const int reaches[] = {2, std::min(reach, 60), reach};
  const int most = reaches[any_in(0, 3)];
  const Real size = Real::of(mantissas[std::min(any_in(0, 7), 4)], any_in(-most, most + 1));
  return any_in(0, 3) == 0 ? -size : size;
}

// Whether these are the nearest numbers of 53 bits on either side.
bool are_nearest(Real low, const Rational& exact, Real high) {
  const Rational below = rational_of(low);
  const Rational above = rational_of(high);
  if (low == high) {
    return below == exact;
  }
  return below < exact && exact < above &&
         above - below == power(2, std::min(low.exponent(), high.exponent()) - 52);
}

RC_GTEST_PROP(Real, RoundsArithmeticToTheNextNumberInItsDirection, ()) {
  const Real a = any_real(1200);
  const Real b = any_real(1200);
  const Rational x = rational_of(a);
  const Rational y = rational_of(b);
  RC_ASSERT((a < b) == (x < y));
  RC_ASSERT((a == b) == (x == y));
  RC_ASSERT(are_nearest(a.plus(b, kDown), x + y, a.plus(b, kUp)));
  RC_ASSERT(are_nearest(a.times(b, kDown), x * y, a.times(b, kUp)));
  if (!b.is_zero()) {
    RC_ASSERT(are_nearest(a.over(b, kDown), x / y, a.over(b, kUp)));
  }
}

TEST(Real, HoldsIntegersAndSubnormals) {
  for (const std::int64_t n : {INT64_MIN, INT64_MIN + 1, -(INT64_C(1) << 53) - 1, INT64_C(0),
                               INT64_C(1) << 53, (INT64_C(1) << 53) + 1, INT64_MAX}) {
    EXPECT_TRUE(are_nearest(Real::of_integer(n, kDown), n, Real::of_integer(n, kUp))) << n;
  }
  for (const double x : {5e-324, -1.5e-323, 2e-308, 1.7976931348623157e308}) {
    EXPECT_EQ(rational_of(Real::of(x)), value_of(x));
    EXPECT_EQ(Real::of(x).as_double(), x);
  }
  EXPECT_TRUE(Real::of(-0.0) == Real());
}

TEST(Real, LeavesItsRangeOnlyInTheDirectionThatItIsTold) {
  const Real huge = Real::of(1, 1'000'000);
  const Real tiny = Real::of(1, -1'000'000);
  EXPECT_TRUE(huge.times(huge, kUp) == Real::infinity());
  EXPECT_TRUE(huge < huge.times(huge, kDown) && huge.times(huge, kDown).is_finite());
  EXPECT_TRUE(huge.times(-huge, kDown) == -Real::infinity());
  EXPECT_TRUE(Real() < tiny.times(tiny, kUp) && tiny.times(tiny, kDown).is_zero());
  EXPECT_TRUE(tiny.times(-tiny, kDown) < Real() && tiny.times(-tiny, kUp).is_zero());
  EXPECT_TRUE(huge.exp(kUp) == Real::infinity() && huge.exp(kDown).is_finite());
  EXPECT_TRUE(Real() < (-huge).exp(kUp) && (-huge).exp(kDown).is_zero());
}

RC_GTEST_PROP(Real, RoundsToTheNextMultiple, ()) {
  const Real a = any_real(100);
  const int unit = a.exponent() + any_in(-60, 6);
  const Rational low = rational_of(a.to_multiple(unit, kDown)) / power(2, unit);
  const Rational high = rational_of(a.to_multiple(unit, kUp)) / power(2, unit);
  const Rational units = rational_of(a) / power(2, unit);
  RC_ASSERT(denominator(low) == 1 && denominator(high) == 1);
  RC_ASSERT(units - 1 < low && low <= units && units <= high && high < units + 1);
}

// It must leave room for a library's error, and not much more.
bool closely_encloses(Real low, const SixtyDigits& truth, Real high) {
  const SixtyDigits room = abs(truth) * 1e-14;
  const auto is_right = [&](Real end, const SixtyDigits& gap) {
    return (gap >= room || (end == Real::of(1) && gap >= 0)) && gap <= room * 1e6;
  };
  return is_right(low, truth - digits_of(low)) && is_right(high, digits_of(high) - truth);
}

RC_GTEST_PROP(Real, EnclosesExponentialsAndLogarithms, ()) {
  const Real x = any_real(17);
  RC_ASSERT(closely_encloses(x.exp(kDown), exp(digits_of(x)), x.exp(kUp)));
  const Real y = any_real(400'000);
  if (Real() < y) {
    RC_ASSERT(closely_encloses(y.log(kDown), log(digits_of(y)), y.log(kUp)));
  }
}

// An interval, and one of its numbers.
struct PointInRange {
  Interval range;
  Real point;
};

PointInRange any_point_in_range(int reach) {
  std::array<Real, 3> numbers = {any_real(reach), any_real(reach), any_real(reach)};
  std::sort(numbers.begin(), numbers.end());
  const Real point = numbers[any_in(0, 3)];
  return {{any_in(0, 2) == 0 ? point : numbers[0], any_in(0, 2) == 0 ? point : numbers[2]}, point};
}

bool has_number(const Interval& range, const Rational& x) {
  return (range.low.is_finite() ? rational_of(range.low) <= x : range.low.is_negative()) &&
         (range.high.is_finite() ? x <= rational_of(range.high) : !range.high.is_negative());
}

bool has_digits(const Interval& range, const SixtyDigits& x) {
  return (range.low.is_finite() ? digits_of(range.low) <= x : range.low.is_negative()) &&
         (range.high.is_finite() ? x <= digits_of(range.high) : !range.high.is_negative());
}

RC_GTEST_PROP(Interval, HoldsTheResultsOfArithmetic, ()) {
  const auto [a, first] = any_point_in_range(200);
  const auto [b, second] = any_point_in_range(200);
  const Rational x = rational_of(first);
  const Rational y = rational_of(second);
  RC_ASSERT(has_number(-a, -x) && has_number(abs(a), abs(x)));
  RC_ASSERT(has_number(a + b, x + y) && (a + b).is_finite());
  RC_ASSERT(has_number(a * b, x * y) && (a * b).is_finite());
  RC_ASSERT((a / b).is_finite() == !has_number(b, 0));
  if (y != 0) {
    RC_ASSERT(has_number(a / b, x / y));
  }
  RC_ASSERT(has_number(trunc(a), Integer(numerator(x) / denominator(x))));
}

RC_GTEST_PROP(Interval, HoldsPowersAndLogarithms, ()) {
  const auto [a, first] = any_point_in_range(200);
  const auto [b, second] = any_point_in_range(5);
  const SixtyDigits x = digits_of(first);
  const SixtyDigits y = digits_of(second);
  RC_ASSERT(has_digits(exp(b), exp(y)) && exp(b).is_finite());
  RC_ASSERT(ln(a).is_finite() == (Real() < a.low));
  if (x > 0) {
    RC_ASSERT(has_digits(ln(a), log(x)));
  }
  const bool is_defined = x > 0 || (x == 0 ? y >= 0 : y == floor(y));
  RC_ASSERT((is_defined ? has_digits(power(a, b), y == 0 ? SixtyDigits(1) : pow(x, y))
                        : !power(a, b).is_finite()));
  const int n = any_in(1, 5);
  RC_ASSERT(has_digits(power(a, Interval::of(n)), pow(x, n)));
  RC_ASSERT(power(a, Interval::of(2 * n)).is_finite());
}

RC_GTEST_PROP(Interval, HoldsRoundedAndBlurredNumbers, ()) {
  const auto [a, point] = any_point_in_range(100);
  const auto as_real = static_cast<float>(std::ldexp(point.as_double(), -60));
  const Interval scaled = a * Interval::of(0x1p-60);
  RC_ASSERT(has_number(rounded(scaled, 24, -149), value_of(as_real)));
  RC_ASSERT(has_number(rounded(a, 53, 0), value_of(std::floor(point.as_double()))));
  RC_ASSERT(has_number(rounded(a, 53, 0), value_of(std::ceil(point.as_double()))));

  const int relative = any_in(-60, 0);
  const int absolute = any_in(-60, 10);
  const Rational x = rational_of(point);
  const Rational error = abs(x) * power(2, relative) + power(2, absolute);
  for (const Rational& moved : {x - error, x + error}) {
    RC_ASSERT(has_number(blurred(a, relative, absolute), moved * x > 0 ? moved : 0));
  }
  RC_ASSERT(blurred(a, relative, absolute).low.is_negative() == a.low.is_negative());
}

RC_GTEST_PROP(Interval, HoldsAWeightAndHasACeilingAboveIt, ()) {
  const KnownWeight weight = any_weight(6, 450);
  const Interval range = Interval::of(weight.weight());
  RC_ASSERT(has_number(range, weight.value));
  const Rational ceiling = value_of(range.ceiling().estimate());
  RC_ASSERT(weight.value <= ceiling && ceiling < weight.value * Rational(501, 500));
}

// A value of SQL, where nothing stands for NULL.
using Nullable = std::optional<double>;

bool has_value(const Interval& range, Nullable x) {
  if (!x || std::isnan(*x)) {
    return x ? range.may_be_nan : range.may_be_null;
  }
  return range.low <= Real::of(*x) && Real::of(*x) <= range.high;
}

bool sorts_before(double x, double y) { return !std::isnan(x) && (std::isnan(y) || x < y); }

// Each value, in an interval with each other one.
std::vector<std::pair<Nullable, Interval>> special_points() {
  const Nullable values[] = {{}, NAN, -HUGE_VAL, -2, 0, 1, 2, HUGE_VAL};
  const auto range_of = [](Nullable x) { return x ? Interval::of(*x) : Interval::null(); };
  std::vector<std::pair<Nullable, Interval>> points;
  for (const Nullable x : values) {
    for (const Nullable other : values) {
      points.emplace_back(x, either(range_of(x), range_of(other)));
    }
  }
  return points;
}

TEST(Interval, FollowsSqlOnNullNanAndInfinities) {
  const auto points = special_points();
  for (const auto& [x, a] : points) {
    const auto of_one = [&x = x](auto function) { return x ? Nullable(function(*x)) : x; };
    ASSERT_TRUE(has_value(-a, of_one(std::negate())));
    ASSERT_TRUE(has_value(abs(a), of_one([](double v) { return std::abs(v); })));
    ASSERT_TRUE(has_value(exp(a), of_one([](double v) { return std::exp(v); })));
    ASSERT_TRUE(has_value(ln(a), of_one([](double v) { return std::log(v); })));
    for (const Interval& same : {trunc(a), rounded(a, 24, 0), blurred(a, -9, -9)}) {
      ASSERT_TRUE(has_value(same, x));
    }
    ASSERT_TRUE(!x || (*x >= 0 && std::isfinite(*x)) || a.ceiling().is_none());
    for (const auto& [y, b] : points) {
      const auto of_two = [&x = x, &y = y](auto function) {
        return x && y ? Nullable(function(*x, *y)) : Nullable();
      };
      ASSERT_TRUE(has_value(a + b, of_two(std::plus())));
      ASSERT_TRUE(has_value(a * b, of_two(std::multiplies())));
      ASSERT_TRUE(has_value(a / b, of_two(std::divides())));
      ASSERT_TRUE(
          has_value(power(a, b), of_two([](double v, double n) { return std::pow(v, n); })));
      ASSERT_TRUE(has_value(least(a, b), !x || (y && sorts_before(*y, *x)) ? y : x));
      ASSERT_TRUE(has_value(greatest(a, b), !x || (y && sorts_before(*x, *y)) ? y : x));
      ASSERT_TRUE(has_value(coalesce(a, b), x ? x : y));
      ASSERT_TRUE(has_value(without_integer(a, b), x && x == y ? Nullable() : x));
      ASSERT_EQ(has_value(both(a, b), x), has_value(b, x));
      ASSERT_TRUE((x && y && sorts_before(*x, *y)) || has_value(at_least(a, b), x));
      ASSERT_TRUE((x && y && sorts_before(*y, *x)) || has_value(at_most(a, b), x));
    }
  }
}

TEST(Interval, IsEverythingWhereADifferenceMayWrapAround) {
  EXPECT_TRUE(unless_wrapped({Real::of(-0x1p62), Real::of(0x1p62)}, 63).is_finite());
  EXPECT_FALSE(unless_wrapped({Real(), Real::of(0x1p63)}, 63).is_finite());
  EXPECT_FALSE(unless_wrapped({Real::of(-0x1p64), Real()}, 63).is_finite());
}

TEST(Formula, FollowsTheInputsThatAreSetAgain) {
  const FormulaStep steps[] = {{Operation::kInput, {}, {}, Interval::everything()},
                               {Operation::kInput, {}, {}, Interval::everything()},
                               {Operation::kNegate, {1, 1}, {}, {}},
                               {Operation::kAdd, {0, 2}, {}, {}},
                               {Operation::kMultiply, {3, 1}, {}, {}}};
  Formula formula(steps);
  formula.set(1, Interval::of(3.0));
  formula.fix_all_but(std::array{0});
  for (const double x : {5.0, 7.0, 7.0, -1.0, 5.0}) {
    formula.set(0, Interval::of(x));
    const Interval& result = formula.evaluate();
    EXPECT_EQ(result.low.as_double(), (x - 3) * 3);
    EXPECT_EQ(result.high.as_double(), (x - 3) * 3);
  }
}

}  // namespace
}  // namespace cascade::test

#include "core/draws/interval.hpp"

namespace cascade {
namespace {

Interval numbers_of(const Interval& a) { return {a.low, a.high}; }

// Keeps the one form of a range that has no numbers.
Interval with_numbers(Interval a, Real low, Real high) {
  a.low = low <= high ? low : Real::infinity();
  a.high = low <= high ? high : -Real::infinity();
  return a;
}

// For a function that keeps order, NULL and NaN.
template <class Function>
Interval with_ends(const Interval& a, Function function) {
  if (!a.has_numbers()) {
    return a;
  }
  return {function(a.low, kDown), function(a.high, kUp), a.may_be_null, a.may_be_nan};
}

// For a function that is NULL if either operand is. It is given finite ranges.
template <class Function>
Interval strictly(const Interval& a, const Interval& b, Function function) {
  const auto has_finite_numbers = [](const Interval& x) {
    return x.low.is_finite() && x.high.is_finite() && !x.may_be_nan;
  };
  const auto has_values = [](const Interval& x) { return x.has_numbers() || x.may_be_nan; };
  Interval result = has_finite_numbers(a) && has_finite_numbers(b) ? function()
                    : has_values(a) && has_values(b)               ? Interval::everything()
                                                                   : Interval();
  result.may_be_null = a.may_be_null || b.may_be_null;
  return result;
}

Interval over_corners(const Interval& a, const Interval& b,
                      Real (Real::*operation)(Real, Direction) const) {
  Interval result;
  for (const Real x : {a.low, a.high}) {
    for (const Real y : {b.low, b.high}) {
      result.low = std::min(result.low, (x.*operation)(y, kDown));
      result.high = std::max(result.high, (x.*operation)(y, kUp));
    }
  }
  return result;
}

bool are_not_negative(const Interval& a, const Interval& b) {
  return !a.low.is_negative() && !b.low.is_negative();
}

bool is_an_integer(const Interval& a, int unit = 0) {
  return a.low == a.high && a.low.to_multiple(unit, kDown) == a.low;
}

// least() and greatest() give one operand's number if they pass over the other.
Interval with_operands(Interval result, const Interval& a, bool passes_over_a, const Interval& b,
                       bool passes_over_b) {
  result = passes_over_b ? either(result, numbers_of(a)) : result;
  result = passes_over_a ? either(result, numbers_of(b)) : result;
  result.may_be_null = a.may_be_null && b.may_be_null;
  return result;
}

}  // namespace

Interval Interval::of(Weight weight) {
  if (weight.is_binary()) {
    return of(weight.as_double());
  }
  if (!weight.is_long() && weight.as_short_decimal().exponent == 0) {
    return of_integer(static_cast<std::int64_t>(weight.as_short_decimal().significand));
  }
  const WideFloat estimate = weight.estimate<WideFloat>();
  return {Real::of(estimate.mantissa * (1 - 0x1p-38), estimate.exponent, kDown),
          Real::of(estimate.mantissa * (1 + 0x1p-38), estimate.exponent, kUp)};
}

Ceiling Interval::ceiling() const {
  if (!is_finite() || low.is_negative()) {
    return Ceiling::none();
  }
  return has_numbers() ? Ceiling::at_least(high.exactly()) : Ceiling();
}

Interval either(const Interval& a, const Interval& b) {
  return {std::min(a.low, b.low), std::max(a.high, b.high), a.may_be_null || b.may_be_null,
          a.may_be_nan || b.may_be_nan};
}

Interval both(const Interval& a, const Interval& b) {
  return with_numbers(
      {.may_be_null = a.may_be_null && b.may_be_null, .may_be_nan = a.may_be_nan && b.may_be_nan},
      std::max(a.low, b.low), std::min(a.high, b.high));
}

// A constraint holds if its limit is NULL.
Interval at_least(const Interval& a, const Interval& limit) {
  return limit.may_be_null ? a : with_numbers(a, std::max(a.low, limit.low), a.high);
}

Interval at_most(const Interval& a, const Interval& limit) {
  if (limit.may_be_null || limit.may_be_nan) {
    return a;
  }
  return with_numbers({.may_be_null = a.may_be_null}, a.low, std::min(a.high, limit.high));
}

Interval operator-(const Interval& a) { return {-a.high, -a.low, a.may_be_null, a.may_be_nan}; }

Interval operator+(const Interval& a, const Interval& b) {
  return strictly(a, b, [&] {
    return Interval{a.low.plus(b.low, kDown), a.high.plus(b.high, kUp)};
  });
}

Interval operator*(const Interval& a, const Interval& b) {
  return strictly(a, b, [&] {
    return are_not_negative(a, b) ? Interval{a.low.times(b.low, kDown), a.high.times(b.high, kUp)}
                                  : over_corners(a, b, &Real::times);
  });
}

Interval operator/(const Interval& a, const Interval& b) {
  return strictly(a, b, [&] {
    if (b.low <= Real() && Real() <= b.high) {
      return Interval::everything();
    }
    return are_not_negative(a, b) ? Interval{a.low.over(b.high, kDown), a.high.over(b.low, kUp)}
                                  : over_corners(a, b, &Real::over);
  });
}

Interval abs(const Interval& a) {
  return with_numbers(a, std::max({a.low, -a.high, Real()}), std::max(-a.low, a.high));
}

Interval exp(const Interval& a) {
  return with_ends(a, [](Real x, Direction rounding) { return x.exp(rounding); });
}

Interval ln(const Interval& a) {
  if (a.low <= Real()) {
    return Interval::everything();
  }
  return with_ends(a, [](Real x, Direction rounding) { return x.log(rounding); });
}

Interval power(const Interval& base, const Interval& exponent) {
  return strictly(base, exponent, [&] {
    const Interval y = numbers_of(exponent);
    const Interval x = is_an_integer(y, 1) ? abs(numbers_of(base)) : numbers_of(base);
    if (!x.low.is_zero() || y.low <= Real()) {
      return x.low <= Real() ? Interval::everything() : exp(y * ln(x));
    }
    return Interval{Real(), x.high.is_zero() ? Real() : exp(y * ln({x.high, x.high})).high};
  });
}

Interval least(const Interval& a, const Interval& b) {
  Interval result;
  if (a.has_numbers() && b.has_numbers()) {
    result = {std::min(a.low, b.low), std::min(a.high, b.high)};
  }
  const bool passes_over_a = a.may_be_null || a.may_be_nan;
  const bool passes_over_b = b.may_be_null || b.may_be_nan;
  result.may_be_nan = (a.may_be_nan && passes_over_b) || (b.may_be_nan && passes_over_a);
  return with_operands(result, a, passes_over_a, b, passes_over_b);
}

Interval greatest(const Interval& a, const Interval& b) {
  Interval result;
  if (a.has_numbers() && b.has_numbers()) {
    result = {std::max(a.low, b.low), std::max(a.high, b.high)};
  }
  result.may_be_nan = a.may_be_nan || b.may_be_nan;
  return with_operands(result, a, a.may_be_null, b, b.may_be_null);
}

Interval coalesce(const Interval& a, const Interval& b) {
  return a.may_be_null ? either({a.low, a.high, false, a.may_be_nan}, b) : a;
}

Interval trunc(const Interval& a) {
  return with_ends(a, [](Real x, Direction /*rounding*/) {
    return x.to_multiple(0, x.is_negative() ? kUp : kDown);
  });
}

Interval without_integer(const Interval& a, const Interval& unwanted) {
  Interval result = a;
  result.may_be_null = true;
  if (unwanted.may_be_null || !unwanted.is_finite() || !is_an_integer(unwanted)) {
    return result;
  }
  return with_numbers(result, a.low == unwanted.low ? a.low.plus(Real::of(1), kDown) : a.low,
                      a.high == unwanted.low ? a.high.plus(Real::of(-1), kUp) : a.high);
}

Interval rounded(const Interval& a, int bits, int least_unit) {
  return with_ends(a, [=](Real x, Direction rounding) {
    return x.to_multiple(std::max(x.exponent() - bits + 1, least_unit), rounding);
  });
}

Interval blurred(const Interval& a, int relative, int absolute) {
  return with_ends(a, [=](Real x, Direction rounding) {
    if (x.is_zero() || !x.is_finite()) {
      return x;
    }
    // A power of two that is at least the sum of the two errors.
    const Real error =
        Real::of(rounding, std::max(x.exponent() + 1 + relative, absolute) + 1, rounding);
    const Real end = error.is_finite() ? x.plus(error, rounding) : error;
    return end.is_negative() == x.is_negative() ? end : Real();
  });
}

Interval unless_wrapped(const Interval& a, int exponent) {
  return a.has_numbers() && abs(a).high >= Real::of(1, exponent) ? Interval::everything() : a;
}

}  // namespace cascade

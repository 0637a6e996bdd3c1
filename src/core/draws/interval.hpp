// The values that an SQL expression may have, as a range of numbers and perhaps NULL or NaN. Each
// operation gives an interval that holds its exact result for any values in its operands. Where SQL
// would raise an error it gives everything, so that the rows are opened and the error is raised.
#pragma once

#include "core/draws/ceiling.hpp"
#include "core/draws/real.hpp"

namespace cascade {

struct Interval {
  // By default it is empty, and no other ends may be out of order. An infinite end is itself a
  // possible value.
  Real low = Real::infinity();
  Real high = -Real::infinity();
  bool may_be_null = false;
  bool may_be_nan = false;

  static Interval everything() { return {-Real::infinity(), Real::infinity(), true, true}; }
  static Interval null() { return {.may_be_null = true}; }
  static Interval nan() { return {.may_be_nan = true}; }
  static Interval of(double x) {
    return std::isnan(x) ? nan() : Interval{Real::of(x), Real::of(x)};
  }
  static Interval of_integer(std::int64_t integer) {
    return {Real::of_integer(integer, kDown), Real::of_integer(integer, kUp)};
  }
  static Interval of(Weight weight);

  bool has_numbers() const { return low.is_finite() || low <= high; }
  bool is_finite() const {
    return !may_be_nan && (!has_numbers() || (low.is_finite() && high.is_finite()));
  }

  // None, if it may be a bad weight.
  Ceiling ceiling() const;
};

// Of sets.
Interval either(const Interval& a, const Interval& b);
Interval both(const Interval& a, const Interval& b);

// What is left of `a` if it is NULL, or compares so with some value of `limit`. As in SQL, NaN is
// above all numbers.
Interval at_least(const Interval& a, const Interval& limit);
Interval at_most(const Interval& a, const Interval& limit);

// SQL's functions of these names.
Interval operator-(const Interval& a);
Interval operator+(const Interval& a, const Interval& b);
Interval operator*(const Interval& a, const Interval& b);
Interval operator/(const Interval& a, const Interval& b);
Interval abs(const Interval& a);
Interval exp(const Interval& a);
Interval ln(const Interval& a);
Interval power(const Interval& base, const Interval& exponent);
Interval least(const Interval& a, const Interval& b);
Interval greatest(const Interval& a, const Interval& b);
Interval coalesce(const Interval& a, const Interval& b);
Interval trunc(const Interval& a);

// nullif(), of integers.
Interval without_integer(const Interval& a, const Interval& unwanted);

// After rounding in any way to a number of so many bits that is a multiple of 2^least_unit.
Interval rounded(const Interval& a, int bits, int least_unit);

// After an error of up to 2^relative times its size plus 2^absolute, which never changes the sign
// or moves a zero.
Interval blurred(const Interval& a, int relative, int absolute);

// Everything, if its size may reach 2^exponent.
Interval unless_wrapped(const Interval& a, int exponent);

}  // namespace cascade

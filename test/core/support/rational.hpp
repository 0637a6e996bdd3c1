// Weights beside their values in rational arithmetic, and the laws that the definitions give them.
#pragma once

#include <boost/multiprecision/cpp_int.hpp>
#include <map>
#include <memory>
#include <vector>

#include "core/cascade/row.hpp"

namespace cascade::test {

using Integer = boost::multiprecision::number<boost::multiprecision::cpp_int_backend<>,
                                              boost::multiprecision::et_off>;
using Rational = boost::multiprecision::number<boost::multiprecision::cpp_rational_backend,
                                               boost::multiprecision::et_off>;

Rational power(int base, int exponent);
Rational value_of(double number);
Rational value_of(WideFloat number);
Rational value_of(const ExactSum& sum);

// `value` is worked out from the constructor's arguments, never from the weight.
struct KnownWeight {
  KnownWeight(double number);  // NOLINT(google-explicit-constructor): for lists of weights
  static KnownWeight integer(std::uint64_t number);
  static KnownWeight decimal(const Integer& digits, int power_of_ten = 0);

  Weight weight() const { return owner->get(); }

  std::shared_ptr<OwnedWeight> owner;
  Rational value;

 private:
  KnownWeight(OwnedWeight weight, Rational exact);
};

std::ostream& operator<<(std::ostream& out, const KnownWeight& weight);

using Weights = std::vector<KnownWeight>;
using Sample = std::vector<int>;  // indexes of rows, in draw order
using Law = std::map<Sample, Rational>;

// Draws k times in proportion to weight; a row leaves after max_draws draws.
Law law_by_definition(const Weights& weights, std::size_t k, std::size_t max_draws = 1);

inline PlainValues keeper;

std::vector<Row<int>> rows_of(const Weights& weights);
Sample sample_of(std::span<const Row<int>> rows);

// Small sets of weights that are hard in different ways.
std::vector<Weights> hard_weights();

}  // namespace cascade::test

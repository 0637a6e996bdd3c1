#include "support/rational.hpp"

#include <cmath>

namespace cascade::test {
namespace {

void draw_rest(const Weights& weights, std::size_t k, std::size_t max_draws, Sample& drawn,
               const Rational& chance, Law& law) {
  Rational total;
  Sample candidates;
  for (int row = 0; row < std::ssize(weights); ++row) {
    if (weights[row].value > 0 &&
        static_cast<std::size_t>(std::count(drawn.begin(), drawn.end(), row)) < max_draws) {
      candidates.push_back(row);
      total += weights[row].value;
    }
  }
  if (drawn.size() == k || candidates.empty()) {
    law[drawn] = chance;
    return;
  }
  for (const int row : candidates) {
    drawn.push_back(row);
    draw_rest(weights, k, max_draws, drawn, chance * weights[row].value / total, law);
    drawn.pop_back();
  }
}

Rational value_of_limbs(std::span<const std::uint64_t> limbs, const Integer& radix) {
  Integer sum;
  for (auto limb = limbs.rbegin(); limb != limbs.rend(); ++limb) {
    sum = sum * radix + *limb;
  }
  return {sum};
}

}  // namespace

Rational power(int base, int exponent) {
  const Integer magnitude = pow(Integer(base), std::abs(exponent));
  return exponent < 0 ? Rational(1, magnitude) : Rational(magnitude);
}

Rational value_of(double number) {
  int exponent = 0;
  const double fraction = std::frexp(number, &exponent);
  return Rational(static_cast<std::int64_t>(std::ldexp(fraction, 53))) * power(2, exponent - 53);
}

Rational value_of(WideFloat number) {
  return is_zero(number) ? Rational(0) : value_of(number.mantissa) * power(2, number.exponent);
}

Rational value_of(const ExactSum& sum) {
  return value_of_limbs(sum.binary_part().view(), Integer(1) << 64) *
             power(2, 64 * sum.binary_part().lowest() - ExactSum::kBinaryOffset) +
         value_of_limbs(sum.decimal_part().view(), pow(Integer(10), 16)) *
             power(10, 16 * sum.decimal_part().lowest());
}

KnownWeight::KnownWeight(OwnedWeight weight, Rational exact)
    : owner(std::make_shared<OwnedWeight>(std::move(weight))), value(std::move(exact)) {}

KnownWeight::KnownWeight(double number)
    : KnownWeight(OwnedWeight(Weight::of(number)), value_of(number)) {}

KnownWeight KnownWeight::integer(std::uint64_t number) {
  return {Weight::of_integer(number), Rational(number)};
}

KnownWeight KnownWeight::decimal(const Integer& digits, int power_of_ten) {
  std::vector<std::uint16_t> groups;
  for (Integer rest = digits * pow(Integer(10), power_of_ten & 3); rest != 0; rest /= 10000) {
    groups.insert(groups.begin(), static_cast<std::uint16_t>(rest % 10000));
  }
  return {Weight::of_groups(groups.size(), power_of_ten >> 2, [&](auto i) { return groups[i]; }),
          Rational(digits) * power(10, power_of_ten)};
}

std::ostream& operator<<(std::ostream& out, const KnownWeight& weight) {
  return out << weight.value;
}

Law law_by_definition(const Weights& weights, std::size_t k, std::size_t max_draws) {
  Law law;
  Sample drawn;
  draw_rest(weights, k, max_draws, drawn, 1, law);
  return law;
}

std::vector<Row<int>> rows_of(const Weights& weights) {
  std::vector<Row<int>> rows;
  for (const KnownWeight& weight : weights) {
    rows.push_back({static_cast<int>(rows.size()), weight.weight()});
  }
  return rows;
}

Sample sample_of(std::span<const Row<int>> rows) {
  Sample sample;
  for (const Row<int>& row : rows) {
    sample.push_back(row.value);
  }
  return sample;
}

std::vector<Weights> hard_weights() {
  const auto decimal = KnownWeight::decimal;
  const auto integer = KnownWeight::integer;
  return {
      {1, 2, 3, 4},
      {40, 30, 50, 1, 3},  // the last rows are light
      {3000, 2000, 4000, 3, 1},
      {4e-5, 4e-9, 2e-8},
      {5e-324, 5e-324, 1.5e-323},
      {1e308, 1e308, 1e308},
      {1e300, 1, 3},
      {decimal(1, -400), decimal(3, -400), decimal(7, -402)},
      {integer((1ULL << 63) - 1), integer((1ULL << 53) + 1), integer(1ULL << 53)},
      {0.1, decimal(1, -1), integer(2), decimal(Integer("333333333333333333333333"), -24)},
  };
}

}  // namespace cascade::test

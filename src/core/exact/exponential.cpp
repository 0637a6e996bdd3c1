// With x = (512 n + j) * ln(10) / 512 + r, e^x is 10^n * 10^(j / 512) * e^r: a power of ten, an
// entry of a table, and a short series, since r is under 0.0045.
#include "core/exact/exponential.hpp"

#include <cmath>

#include "core/exact/double_double.hpp"
#include "core/exact/logarithm.hpp"
#include "core/exact/weight.hpp"

namespace cascade {
namespace {

constexpr int kStepBits = 9;
constexpr int kSteps = 1 << kStepBits;
constexpr int kPlaces = 14;
constexpr DoubleDouble kStep =
    DoubleDouble{0x1.26bb1bbb55516p+1, -0x1.f48ad494ea3e9p-53}.scaled_by(1.0 / kSteps);

// kStep in three parts. The first two have 26 bits at most, so their products with a count of
// steps, which is under 2^26, are exact.
constexpr double kStepHead =
    static_cast<double>(static_cast<std::int64_t>(kStep.high * 0x1p33)) * 0x1p-33;
constexpr double kStepMiddle =
    static_cast<double>(static_cast<std::int64_t>((kStep.high - kStepHead) * 0x1p59)) * 0x1p-59;
constexpr double kStepTail = (kStep.high - kStepHead - kStepMiddle) + kStep.low;

// 10^(kPlaces + j / 512), each within a factor 1 +- 2^-85.
constexpr auto kPowers = [] {
  DoubleDouble root{1};
  for (int term = 12; term > 0; --term) {
    root = DoubleDouble{1} + root * kStep / DoubleDouble{static_cast<double>(term)};
  }
  std::array<DoubleDouble, kSteps> powers{DoubleDouble{1e14}};
  for (std::size_t j = 1; j < powers.size(); ++j) {
    powers[j] = powers[j - 1] * root;
  }
  return powers;
}();

// Whether e^x > (digits + 1/2) * 10^power. They are never equal, as e^x is irrational unless x is
// 0.
[[gnu::cold]] bool exceeds_midpoint(double x, RoundedPower below) {
  const Scaled binary = Weight::of(std::fabs(x)).as_binary();
  for (unsigned bits = 128;; bits *= 2) {
    BigInteger lead = binary.significand;
    lead <<= bits + 1074 + binary.exponent;
    lead >>= 1074;
    lead = (x < 0 ? -lead : lead) - scaled_log(2 * below.digits + 1, 2, bits) -
           scaled_log(10, 1, bits) * below.power;
    // Each logarithm is off by under 2, and |power| is under 2^17.
    if (abs(lead) > 1 << 19) {
      return lead > 0;
    }
  }
}

}  // namespace

RoundedPower rounded_exp(double x, bool fast_path) {
  auto steps = static_cast<int>(x * (1 / kStep.high)) - (x < 0 ? 1 : 0);
  const double back = -steps;
  DoubleDouble rest = DoubleDouble::sum_of(x, unfused(back * kStepHead)) +
                      DoubleDouble::sum_of(unfused(back * kStepMiddle), unfused(back * kStepTail));
  if (rest.high < 0 || (rest.high >= kStep.high && (rest - kStep).high >= 0)) [[unlikely]] {
    steps += rest.high < 0 ? -1 : 1;
    rest = rest + kStep.scaled_by(rest.high < 0 ? 1 : -1);
  }

  // e^rest = 1 + r + small. The latter is under 2^-16, so its dozen roundings, the terms left out
  // and all other errors stay under 2^-65 of the result.
  const double r = rest.high;
  const double square = r * r;
  const auto terms = [r](double even, double odd) { return even + unfused(r * odd); };
  const double from_fourth =
      terms(1.0 / 24, 1.0 / 120) + unfused(square * terms(1.0 / 720, 1.0 / 5040));
  const double from_second = terms(1.0 / 2, 1.0 / 6) + unfused(square * from_fourth);
  const double small = rest.low + unfused(square * from_second);
  const DoubleDouble table = kPowers[steps & (kSteps - 1)];
  const DoubleDouble first = DoubleDouble::product_of(table.high, r);
  const DoubleDouble head = DoubleDouble::sum_of(table.high, first.high);
  const DoubleDouble value =
      DoubleDouble::sum_of(head.high, (head.low + first.low + unfused(table.low * (1 + r))) +
                                          unfused(table.high * small));

  // value.low is at most 1/16, so only this midpoint can be in doubt.
  const auto whole = static_cast<std::int64_t>(value.high);
  RoundedPower result{static_cast<std::uint64_t>(whole), (steps >> kStepBits) - kPlaces};
  const double lead = (value.high - static_cast<double>(whole) - 0.5) + value.low;
  if (!fast_path || std::fabs(lead) <= value.high * 0x1p-64) [[unlikely]] {
    return {result.digits + (exceeds_midpoint(x, result) ? 1 : 0), result.power};
  }
  result.digits += static_cast<std::uint64_t>(lead > 0);
  return result;
}

}  // namespace cascade

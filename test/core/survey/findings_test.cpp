// The bounds on a total, and the dependence that they rest on, under the sampler's exact law.
#include "core/survey/findings.hpp"

#include <gtest/gtest.h>

#include "core/sketch/findings_codec.hpp"
#include "support/arbitrary.hpp"
#include "survey/pps_law.hpp"

namespace cascade::test {
namespace {

using SetLaw = std::map<unsigned, Rational>;  // a bit for each row

struct Design {
  Weights weights;
  std::size_t k;
  SetLaw law;
};

// Each population is sampled in one state, forwards and backwards, and merged from two and three.
std::vector<Design> small_designs() {
  const std::pair<Weights, std::size_t> populations[] = {{{1, 1, 1, 1, 1, 1}, 3},
                                                         {{1, 2, 3, 5, 8, 13}, 2},
                                                         {{4, 40, 3, 7, 7, 1}, 3},
                                                         {{9, 10, 8, 10, 9, 2}, 4},
                                                         {{1, 30, 2, 20, 3}, 1}};
  std::vector<Design> designs;
  for (const auto& [weights, k] : populations) {
    const Sample forwards = first_numbers(weights.size());
    const Sample backwards(forwards.rbegin(), forwards.rend());
    for (const auto& [order, parts] : {std::pair{forwards, Sample(6)},
                                       {backwards, Sample(6)},
                                       {forwards, {0, 1, 1, 1, 1, 1}},
                                       {forwards, {0, 1, 0, 1, 0, 1}},
                                       {backwards, {2, 2, 1, 1, 0, 2}}}) {
      SetLaw law;
      for (const auto& [sample, chance] : law_of_pps(weights, k, order, parts)) {
        law[std::accumulate(sample.begin(), sample.end(), 0U,
                            [](unsigned set, int row) { return set | 1U << row; })] += chance;
      }
      designs.push_back({weights, k, law});
    }
  }
  return designs;
}

// The chance that, of `rows`, just those in `drawn` are in the sample.
Rational chance_of_pattern(const SetLaw& law, unsigned rows, unsigned drawn) {
  Rational sum;
  for (const auto& [sample, chance] : law) {
    if ((sample & rows) == drawn) {
      sum += chance;
    }
  }
  return sum;
}

Rational signed_value(const SignedDecimal& number) {
  Integer digits;
  for (const std::uint16_t group : number.size.groups) {
    digits = digits * kGroupBase + group;
  }
  return power(kGroupBase, number.size.exponent) * (number.is_negative ? -digits : digits);
}

// From the lightest row's chance, and cut to about 20 digits, as pps_threshold() gives it.
KnownWeight threshold_of(const Design& design) {
  const auto lightest = std::min_element(design.weights.begin(), design.weights.end(),
                                         [](auto& a, auto& b) { return a.value < b.value; });
  const unsigned row = 1U << (lightest - design.weights.begin());
  const Rational scaled = lightest->value / chance_of_pattern(design.law, row, row) * power(10, 20);
  return KnownWeight::decimal(numerator(scaled) / denominator(scaled), -20);
}

// The chances that the low bound is above the total, and that the high one is below it.
std::array<Rational, 2> chances_of_failing(const Design& design, const std::vector<double>& y,
                                           double confidence) {
  const KnownWeight threshold = threshold_of(design);
  const Rational truth = value_of(std::accumulate(y.begin(), y.end(), 0.0));
  unsigned erroneous = 0;
  for (std::size_t i = 0; i < y.size(); ++i) {
    erroneous |= y[i] != 0 ? 1U << i : 0;
  }
  SetLaw found;
  for (const auto& [sample, chance] : design.law) {
    found[sample & erroneous] += chance;
  }
  std::array<Rational, 2> failing;
  for (const auto& [sample, chance] : found) {
    Findings findings(threshold.weight(), confidence);
    for (std::size_t i = 0; i < y.size(); ++i) {
      if ((sample >> i & 1) != 0) {
        EXPECT_TRUE(findings.add({Weight::of(y[i])}, design.weights[i].weight()));
      }
    }
    const TotalEstimate total = findings.total();
    failing[0] += signed_value(total.low) > truth ? chance : 0;
    failing[1] += signed_value(total.high) < truth ? chance : 0;
  }
  return failing;
}

class SmallDesigns : public testing::Test {
 protected:
  static const std::vector<Design>& designs() {
    static const std::vector<Design> all = small_designs();
    return all;
  }
};

TEST_F(SmallDesigns, IncludeOrOmitNoSetMoreOftenThanIndependentRows) {
  for (const Design& design : designs()) {
    std::vector<Rational> all_in{1};
    std::vector<Rational> all_out{1};
    for (unsigned row = 1; row < 1U << design.weights.size(); row *= 2) {
      const Rational chance = chance_of_pattern(design.law, row, row);
      for (unsigned others = 0; others < row; ++others) {
        all_in.push_back(all_in[others] * chance);
        all_out.push_back(all_out[others] * (1 - chance));
        EXPECT_LE(chance_of_pattern(design.law, row | others, row | others), all_in.back());
        EXPECT_LE(chance_of_pattern(design.law, row | others, 0), all_out.back());
      }
    }
  }
}

// The sets of erroneous rows are none, each row alone, and some larger ones. At a low confidence
// the bounds are tight enough to fail in so small a sample, which shows that the test could.
TEST_F(SmallDesigns, HaveBoundsThatFailNoMoreOftenThanStated) {
  std::array<bool, 2> has_failed{};
  for (const Design& design : designs()) {
    for (const unsigned erroneous : {0, 1, 2, 4, 8, 16, 32, 7, 21, 58, 63}) {
      std::vector<double> y(design.weights.size());
      for (std::size_t i = 0; i < y.size(); ++i) {
        const double taint = erroneous == 63 ? 1.0 / (1 << i % 3) : erroneous >> i & 1;
        y[i] = taint * design.weights[i].weight().as_double();
      }
      for (const double confidence : {0.2, 0.6, 0.95}) {
        const std::array<Rational, 2> failing = chances_of_failing(design, y, confidence);
        for (const int side : {0, 1}) {
          EXPECT_LE(failing[side], 1 - value_of(confidence))
              << testing::PrintToString(design.weights) << erroneous << ' ' << side;
          has_failed[side] |= failing[side] > 0;
        }
      }
    }
  }
  EXPECT_TRUE(has_failed[0] && has_failed[1]);
}

// One whole error is found with chance m, and the low bound then fails if m is below it. That is
// the worst case, and here it is taken on both sides of the edge.
TEST(Findings, BoundOneErroneousRowAtItsWorst) {
  for (const double others : {26.0, 26.5}) {
    const Weights weights = {1, others, others};
    Design design{weights, 1, {}};
    for (const auto& [sample, chance] : law_of_pps(weights, 1, first_numbers(3), {0, 1, 1})) {
      design.law[1U << sample[0]] += chance;
    }
    EXPECT_EQ(chances_of_failing(design, {1, 0, 0}, 0.95)[0], others == 26 ? 0 : Rational(1, 54));
  }
}

TEST(Findings, AreTheSameAfterAnySplitAndATripAsBytes) {
  EXPECT_TRUE(rc::check([] {
    const KnownWeight threshold = any_weight(8, 450);
    const auto start = [&] { return Findings(threshold.weight(), 0.9); };
    Findings whole = start();
    Findings parts[] = {start(), start()};
    Rational truth;
    Rational light;
    for (const KnownWeight& weight : any_weights(5)) {
      const KnownWeight y = any_weight(8, 450);
      const bool is_negative = any_in(0, 4) == 0;
      const bool is_certain = weight.value >= threshold.value;
      const bool is_valid = is_certain || (!is_negative && y.value <= weight.value);
      for (Findings* findings : {&whole, &parts[any_in(0, 2)]}) {
        RC_ASSERT(findings->add({y.weight(), is_negative}, weight.weight()) == is_valid);
      }
      if (is_certain) {
        truth += is_negative ? -y.value : y.value;
      } else if (is_valid) {
        light += threshold.value * y.value / weight.value;
      }
    }
    Writer writer(SIZE_MAX, "");
    write_findings(parts[1], writer);
    const Array<std::uint8_t> bytes = writer.finish();
    Reader reader(bytes.view());
    Findings copy = start();
    read_findings(reader, copy);
    parts[0].merge(copy);

    const auto values = [](const TotalEstimate& total) {
      return std::array{signed_value(total.low), signed_value(total.estimate),
                        signed_value(total.high)};
    };
    const std::array<Rational, 3> merged = values(parts[0].total());
    RC_ASSERT(merged == values(whole.total()));
    RC_ASSERT(merged[0] <= merged[1] && merged[1] < merged[2]);
    RC_ASSERT(abs(merged[1] - truth - light) <= light * power(10, -14));
  }));
}

}  // namespace
}  // namespace cascade::test

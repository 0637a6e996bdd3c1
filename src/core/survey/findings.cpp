#include "core/survey/findings.hpp"

#include "core/exact/order.hpp"
#include "core/survey/bounds.hpp"
#include "core/survey/precise.hpp"

namespace cascade {
namespace {

// The last place of numeric. Cutting a bound there afterwards could move it inward.
constexpr int kLastPlace = -16383;

struct DigitRule {
  int digits;
  double (*round)(double);
};

constexpr DigitRule kNearestDigits{15, [](double x) { return std::round(x); }};
constexpr DigitRule kDigitsBelow{12, [](double x) { return std::floor(x); }};
constexpr DigitRule kDigitsAbove{12, [](double x) { return std::floor(x) + 1; }};

void add_rounded(ExactSum& sum, const Precise& number, DigitRule rule) {
  const double log = (std::log2(number.mantissa.high) + number.exponent) * std::log10(2.0);
  const int place = std::max(static_cast<int>(std::floor(log)) + 1 - rule.digits, kLastPlace);
  auto digits =
      static_cast<std::uint64_t>(rule.round((number / Precise::power_of_ten(place)).to_double()));
  for (int i = 0; i < (place & 3); ++i) {
    digits *= 10;
  }
  sum.add_decimal({digits % kGroupBase, place >> 2});
  sum.add_decimal({digits / kGroupBase, (place >> 2) + 1});
}

SignedDecimal signed_difference(const Decimal& a, const Decimal& b) {
  if (std::optional<Decimal> difference = a.minus(b)) {
    return {std::move(*difference), false};
  }
  return {signed_difference(b, a).size, true};
}

}  // namespace

bool Findings::add(SignedWeight y, Weight weight) {
  const bool is_certain = std::is_gteq(compare(weight, threshold()));
  if (!is_certain && (y.is_negative || std::is_gt(compare(y.size, weight)))) {
    return false;
  }
  if (y.size.is_zero()) {
    return true;
  }
  if (is_certain) {
    sums_[y.is_negative ? kLosses : kGains].add(y.size);
  } else {
    const Precise ratio = Precise::of(y.size) / Precise::of(weight);
    const Scaled rounded = Scaled::of_normal(ratio.mantissa.high);
    sums_[kHits].add_binary({rounded.significand, rounded.exponent + ratio.exponent});
  }
  return true;
}

void Findings::merge(const Findings& other) {
  for (std::size_t i = 0; i < sums_.size(); ++i) {
    sums_[i].add(other.sums_[i]);
  }
}

TotalEstimate Findings::total() const {
  const Decimal losses = Decimal::of(sums_[kLosses]);
  const auto total_at = [&](WideFloat hits, DigitRule rule) {
    ExactSum gains;
    gains.add(sums_[kGains]);
    if (!is_zero(hits)) {
      add_rounded(gains, Precise::of(threshold()) * Precise::of(hits), rule);
    }
    return signed_difference(Decimal::of(gains), losses);
  };
  // A sum of binary numbers alone, so this is within three roundings.
  const WideFloat hits = sums_[kHits].estimate();
  const MeanBounds mean = bound_mean(hits, confidence_);
  return {total_at(hits, kNearestDigits), total_at(mean.low, kDigitsBelow),
          total_at(mean.high, kDigitsAbove)};
}

}  // namespace cascade

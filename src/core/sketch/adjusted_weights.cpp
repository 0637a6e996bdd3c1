// Give each row an exponential clock, and let y / tail be the time at which the first row that is
// not held rings. Held row i, of rate r(i) = w(i) / tail, has rung by then with chance
// c(i) = 1 - exp(-r(i) y). Given the set of held rows, y has a density proportional to
// exp(-y) c(1) ... c(k), and the adjusted weight of row i is w(i) E[1 / c(i)].
//
// In s = log y every integrand is smooth and log-concave, so the trapezoid rule converges
// geometrically. The grid spreads out from the density's peak, and is halved until nothing changes.
#include "core/sketch/adjusted_weights.hpp"

#include <cmath>

namespace cascade {
namespace {

// Beyond 2^±200 a rate has reached its limit, to far more digits than a double has.
constexpr int kRateLimit = 200;
constexpr double kNegligible = 1e-17;
constexpr double kTolerance = 1e-10;
constexpr int kMostHalvings = 12;

double chance(double rate, double y) { return rate * y > 40 ? 1 : -std::expm1(-rate * y); }

// The slope of the log density falls through zero somewhere in 1 <= y <= k + 1.
double find_peak(std::span<const double> rates) {
  const double most = static_cast<double>(rates.size()) + 1;
  double low = 0;
  double high = std::log(most);
  while (high - low > 0.1 / std::sqrt(most)) {
    const double middle = unfused((low + high) / 2);
    const double y = std::exp(middle);
    double slope = 1 - y;
    for (const double rate : rates) {
      const double rung = chance(rate, y);
      slope += rate * y * (1 - rung) / rung;
    }
    (slope > 0 ? low : high) = middle;
    host::check_for_cancel();
  }
  return std::exp(low);
}

// Sums of the integrands over grid points. The density is scaled to be 1 at the peak.
class Quadrature {
 public:
  Quadrature(std::span<const double> rates, double peak)
      : rates_(rates),
        peak_(peak),
        at_peak_(rates.size()),
        here_(rates.size()),
        sums_(rates.size()) {
    for (std::size_t i = 0; i < rates.size(); ++i) {
      at_peak_[i] = chance(rates[i], peak);
      sums_[i] = 1 / at_peak_[i];
    }
  }

  // Adds the points at ±first, ±(first + stride), ... from the peak, for as long as they matter.
  void add_points(double first, double stride) {
    for (const double direction : {-1.0, 1.0}) {
      for (int i = 0; add_point(direction * (first + unfused(i * stride))) > kNegligible; ++i) {
      }
    }
  }

  double mean_inverse_chance(std::size_t row) const { return sums_[row] / density_sum_; }

 private:
  // Returns the largest ratio of any integrand to its value at the peak.
  double add_point(double offset) {
    const double y = peak_ * std::exp(offset);
    double log_density = offset - unfused(peak_ * std::expm1(offset));
    double product = 1;  // of ratios, to spare a logarithm for each
    double least_ratio = 1;
    for (std::size_t i = 0; i < rates_.size(); ++i) {
      here_[i] = chance(rates_[i], y);
      const double ratio = here_[i] / at_peak_[i];
      least_ratio = std::min(least_ratio, ratio);
      product *= ratio;
      if (product < 1e-100 || product > 1e100) {
        log_density += std::log(std::exchange(product, 1));
      }
      host::check_for_cancel_at(i);
    }
    const double density = std::exp(log_density + std::log(product));
    density_sum_ += density;
    for (std::size_t i = 0; i < rates_.size(); ++i) {
      sums_[i] += density / here_[i];
    }
    return density / least_ratio;
  }

  std::span<const double> rates_;
  double peak_;
  Array<double> at_peak_;
  Array<double> here_;
  Array<double> sums_;
  double density_sum_ = 1;
};

Array<double> mean_inverse_chances(std::span<const double> rates) {
  const double peak = find_peak(rates);
  Quadrature quadrature(rates, peak);
  double step = 1 / std::sqrt(peak);  // no less than the peak's width
  quadrature.add_points(step, step);

  Array<double> means(rates.size(), 0);
  for (int halvings = 0;; ++halvings, step /= 2) {
    double change = 0;
    for (std::size_t i = 0; i < rates.size(); ++i) {
      const double before = std::exchange(means[i], quadrature.mean_inverse_chance(i));
      change = std::max(change, std::abs(1 - before / means[i]));
    }
    // The coarsest grids can agree by accident.
    if (halvings >= 2 && change < kTolerance) {
      return means;
    }
    if (halvings == kMostHalvings) {
      throw std::runtime_error("adjusted weights did not converge");
    }
    quadrature.add_points(step / 2, step);
  }
}

// The tail is positive.
Array<WideFloat> adjust_widely(std::span<const WideFloat> weights, WideFloat tail) {
  const double least_rate = power_of_two(-kRateLimit);
  Array<double> rates(weights.size());
  for (std::size_t i = 0; i < weights.size(); ++i) {
    const WideFloat rate = weights[i] / tail;
    rates[i] = std::clamp(std::ldexp(rate.mantissa, rate.exponent), least_rate, 1 / least_rate);
  }
  const Array<double> means = mean_inverse_chances(rates.view());
  Array<WideFloat> adjusted(weights.size());
  for (std::size_t i = 0; i < weights.size(); ++i) {
    const WideFloat weight = rates[i] > least_rate ? weights[i] : tail * WideFloat::of(least_rate);
    adjusted[i] = weight * WideFloat::of(means[i]);
  }
  return adjusted;
}

}  // namespace

Array<double> adjusted_weights(std::span<const double> weights, WideFloat tail) {
  Array<double> adjusted;
  adjusted.append(weights);
  if (is_zero(tail) || weights.empty()) {
    return adjusted;
  }
  Array<WideFloat> wide(weights.size());
  for (std::size_t i = 0; i < weights.size(); ++i) {
    wide[i] = Weight::of(weights[i]).estimate<WideFloat>();
  }
  wide = adjust_widely(wide.view(), tail);
  for (std::size_t i = 0; i < weights.size(); ++i) {
    adjusted[i] = std::ldexp(wide[i].mantissa, wide[i].exponent);
  }
  return adjusted;
}

Array<double> adjusted_shares(std::span<const WideFloat> weights, WideFloat tail) {
  WideFloat total = tail;
  for (const WideFloat weight : weights) {
    total = total + weight;
  }
  Array<WideFloat> adjusted;
  adjusted.append(weights);
  if (!is_zero(tail) && !weights.empty()) {
    adjusted = adjust_widely(weights, tail);
  }
  Array<double> shares(weights.size());
  for (std::size_t i = 0; i < weights.size(); ++i) {
    const WideFloat share = adjusted[i] / total;
    shares[i] = std::min(std::ldexp(share.mantissa, share.exponent), 1.0);
  }
  return shares;
}

}  // namespace cascade

#include "core/draws/clock.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <boost/multiprecision/cpp_bin_float.hpp>
#include <cmath>

#include "core/draws/placed_tickets.hpp"
#include "support/rational.hpp"

namespace cascade::test {
namespace {

// About 460 bits.
using FineTime = boost::multiprecision::number<boost::multiprecision::cpp_bin_float<140>,
                                               boost::multiprecision::et_off>;

template <class Words>
Integer integer_in(const Words& words) {
  Integer integer;
  for (const auto word : words) {
    integer = (integer << 8 * sizeof word) + word;
  }
  return integer;
}

KeyHash hash_equal_to(Integer integer) {
  KeyHash hash;
  for (auto word = hash.rbegin(); word != hash.rend(); ++word, integer >>= 32) {
    *word = static_cast<std::uint32_t>(integer & UINT32_MAX);
  }
  return hash;
}

FineTime time_at(const Moment& moment) {
  return ldexp(FineTime(integer_in(moment.words)), moment.exponent);
}

// The real number that would be the H of the ticket that is this much later, by the definition.
FineTime true_hash_after(const Moment& moment, const KeyHash& hash, const KnownWeight& weight) {
  const FineTime rate = FineTime(numerator(weight.value)) / FineTime(denominator(weight.value));
  const FineTime whole = ldexp(FineTime(1), 256);
  return whole - (whole - FineTime(integer_in(hash)) - 0.5) * exp(-rate * time_at(moment)) - 0.5;
}

Weights weights_of_all_sizes() {
  return {1.0,
          0.3,
          5e-324,
          1.7e308,
          KnownWeight::integer(INT64_MAX),
          KnownWeight::decimal(1999, -2),
          KnownWeight::decimal(pow(Integer(7), 90), -600),
          KnownWeight::decimal(3, 500)};
}

// Its product with the weight is about 2^scale.
Moment moment_for(const KnownWeight& weight, int scale, Generator& bits) {
  Moment moment;
  moment.add_exponential(weight.weight().exponent_above() - scale, bits);
  return moment;
}

// The distance between the sample's distribution and that of a standard exponential, times the root
// of its size. By Massart's inequality it passes 3 with a chance below 2 e^-18.
double distance_from_exponential(std::vector<double> sample) {
  std::ranges::sort(sample);
  const auto size = static_cast<double>(sample.size());
  double distance = 0;
  double below = 0;
  for (const double x : sample) {
    const double expected = -std::expm1(-x);
    distance = std::max({distance, expected - below / size, (below + 1) / size - expected});
    ++below;
  }
  return distance * std::sqrt(size);
}

double as_double(const Moment& moment, int scale = 0) {
  return moment.is_zero() ? 0 : moment.estimate().in_units_of(scale);
}

TEST(Moment, DelaysATicketToTheLastBitOfItsHash) {
  Generator bits = Generator::keyed({1});
  for (const KnownWeight& weight : weights_of_all_sizes()) {
    for (const int scale : {-400, -250, -100, -9, -1, 0, 3, 6, 8, 12}) {
      const Moment moment = moment_for(weight, scale, bits);
      for (const KeyHash& hash : {KeyHash{}, random_hash(bits)}) {
        const FineTime got(integer_in(moment.hash_after({hash, weight.weight()})));
        EXPECT_LE(abs(got - true_hash_after(moment, hash, weight)), 1.5) << weight << " " << scale;
      }
    }
  }
}

TEST(Moment, AtZeroDelaysAndHasPassedNoTicket) {
  Generator bits = Generator::keyed({2});
  for (const KnownWeight& weight : weights_of_all_sizes()) {
    for (const KeyHash& hash : {KeyHash{}, random_hash(bits)}) {
      EXPECT_EQ(Moment().hash_after({hash, weight.weight()}), hash);
      EXPECT_FALSE(Moment().has_passed({hash, weight.weight()}));
    }
  }
}

TEST(Moment, HasPassedJustTheEarlierTicketsHoweverNear) {
  Generator bits = Generator::keyed({3});
  for (const KnownWeight& weight : weights_of_all_sizes()) {
    for (const int scale : {-200, -40, -3, 0, 2, 4}) {
      const Moment moment = moment_for(weight, scale, bits);
      const auto now = static_cast<Integer>(true_hash_after(moment, KeyHash{}, weight));
      for (int place = 2; place < 256; place += place < 210 ? 13 : 1) {
        const Integer step = Integer(1) << place;
        if (now >= step) {
          EXPECT_TRUE(moment.has_passed({hash_equal_to(now - step), weight.weight()})) << place;
        }
        if (msb(now + step) < 256) {
          EXPECT_FALSE(moment.has_passed({hash_equal_to(now + step), weight.weight()})) << place;
        }
      }
    }
  }
}

// Each step alone is exact, as a moment of its own from the same bits.
TEST(Moment, AddsStepsWhateverTheRateDoes) {
  const std::vector<std::vector<int>> histories = {
      {0, 0, 0, 1, -1, 5, -70, -70, 3},
      {400'000, 399'990, 1000, 0, -1074, -50'000, -50'001},
      {-50'000, 400'000, -50'000, 0, 63, 64, 65},
      {0, 60, 61, 62, 63, 64, 319, 320, 321, 383, 384, 385, 767, 768, 769, 0}};
  Generator bits = Generator::keyed({4});
  for (const std::vector<int>& rates : histories) {
    Moment moment;
    FineTime sum = 0;
    int lowest_rate = rates[0];
    for (const int rate : rates) {
      Generator same_bits = bits;
      Moment step;
      step.add_exponential(rate, same_bits);
      moment.add_exponential(rate, bits);
      sum += time_at(step);
      lowest_rate = std::min(lowest_rate, rate);
      // No weight that is still in play is above the lowest rate so far.
      EXPECT_LT(ldexp(abs(time_at(moment) - sum), lowest_rate), 0x1p-315) << rate;
      const WideFloat estimate = moment.estimate();
      EXPECT_LT(abs(ldexp(FineTime(estimate.mantissa), estimate.exponent) / sum - 1), 0x1p-48);
    }
  }
}

TEST(Moment, StepsAreStandardExponentialsOverTheRate) {
  Generator bits = Generator::keyed({5});
  for (const int rate : {0, -50'000, 400'000}) {
    std::vector<double> steps(8000);
    for (double& step : steps) {
      Moment moment;
      moment.add_exponential(rate, bits);
      step = as_double(moment, -rate);
    }
    EXPECT_LT(distance_from_exponential(steps), 3) << rate;
    std::ranges::for_each(steps, [](double& step) { step *= 1.15; });
    EXPECT_GT(distance_from_exponential(steps), 3) << rate;
  }
}

TEST(Clock, WaitsForATryAtTheRateOfTheTotalBound) {
  Clock clock(Generator::keyed({6}));
  RegionPool pool;
  for (const int rows : {1, 2, 3, 4, 5}) {
    pool.add({nullptr, 0, 1, Ceiling::of(Weight::of(0.75))});
    pool.settle();
    std::vector<double> waits(3000);
    for (double& wait : waits) {
      const double before = as_double(clock.now());
      clock.wait_for_try(pool);
      wait = (as_double(clock.now()) - before) * 0.75 * rows;
    }
    EXPECT_LT(distance_from_exponential(waits), 3) << rows;
  }
}

TEST(PlacedTickets, AreTheStartPlusAFreshTicket) {
  Generator bits = Generator::keyed({7});
  PlacedTickets tickets{{bits(), bits(), bits(), bits()}, {}};
  for (int steps = 0; steps < 3; ++steps, tickets.start.add_exponential(2, bits)) {
    std::vector<double> waits;
    for (Place place = 0; place < 1500; ++place) {
      const double weight = 0.5 + static_cast<double>(place % 7);
      const Ticket ticket = tickets.ticket(place, Weight::of(weight));
      EXPECT_LE(tickets.first_word(place), ticket.hash[0]);
      waits.push_back((ticket.estimate().in_units_of(0) - as_double(tickets.start)) * weight);
    }
    EXPECT_GT(std::ranges::min(waits), 0);
    EXPECT_LT(distance_from_exponential(waits), 3) << steps;
  }
}

TEST(LowestPrefixes, ExcludeMostTicketsButNoneOfTheLowest) {
  Generator bits = Generator::keyed({8});
  for (const double scale : {1.0, 1e-310, 1e300}) {
    for (const std::size_t count : {1, 2, 30}) {
      const PlacedTickets tickets{{bits(), bits(), bits(), bits()},
                                  count == 2 ? moment_for(scale, -9, bits) : Moment()};
      LowestPrefixes lowest(count);
      std::vector<std::pair<std::uint64_t, bool>> outcomes;
      for (Place place = 0; place < 1000; ++place) {
        // Each ticket comes twice, so that prefixes tie.
        const double weight = scale * static_cast<double>(1 + place / 2 % 9);
        const std::uint64_t prefix = prefix_of(tickets.ticket(place / 2, Weight::of(weight)));
        const bool is_excluded =
            lowest.bar().stops(tickets.first_word(place / 2), weight) || lowest.excludes(prefix);
        if (!is_excluded) {
          lowest.add(prefix);
        }
        outcomes.emplace_back(prefix, is_excluded);
      }
      std::ranges::sort(outcomes);
      int excluded = 0;
      for (const auto& [prefix, is_excluded] : outcomes) {
        EXPECT_FALSE(is_excluded && prefix <= outcomes[count - 1].first) << scale << " " << count;
        excluded += is_excluded ? 1 : 0;
      }
      EXPECT_GT(excluded, 750);
    }
  }
}

TEST(LowestPrefixes, OfNoCountExcludeNothing) {
  LowestPrefixes all(0);
  all.add(1);
  EXPECT_FALSE(all.excludes(UINT64_MAX));
  EXPECT_FALSE(all.bar().stops(UINT32_MAX, 1e-300));
}

}  // namespace
}  // namespace cascade::test

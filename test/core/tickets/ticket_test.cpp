// Tickets with scripted hashes, against Boost's logarithm at 250 digits.
#include <gtest/gtest.h>

#include <boost/multiprecision/cpp_bin_float.hpp>
#include <numeric>
#include <set>

#include "core/exact/generator.hpp"
#include "core/tickets/lowest_tickets.hpp"
#include "core/tickets/rank.hpp"
#include "support/rational.hpp"
#include "support/test_host.hpp"

namespace cascade::test {
namespace {

using Real = boost::multiprecision::number<boost::multiprecision::cpp_bin_float<250>,
                                           boost::multiprecision::et_off>;

KeyHash hash_of(const Integer& number) {
  KeyHash hash;
  for (std::size_t i = 0; i < hash.size(); ++i) {
    hash[i] = static_cast<std::uint32_t>(number >> (32 * (7 - i)) & UINT32_MAX);
  }
  return hash;
}

Real true_numerator(const Integer& hash) { return -log(1 - ldexp(Real(2 * hash + 1), -257)); }

Real real_of(const Rational& number) { return Real(numerator(number)) / Real(denominator(number)); }

// Of every size, near 0 and near 1, and around each step of the table of logarithms.
std::vector<Integer> hard_hashes() {
  Generator bits = Generator::keyed({});
  const Integer all = (Integer(1) << 256) - 1;
  const auto any = [&] {
    Integer number;
    for (int word = 0; word < 4; ++word) {
      number = number << 64 | bits();
    }
    return number;
  };
  std::vector<Integer> hashes = {0, all, all / 2, all / 2 + 1};
  for (int shift = 0; shift < 256; shift += 1 + shift / 8) {
    hashes.insert(hashes.end(), {any() >> shift, all - (any() >> shift), all - (all >> shift)});
  }
  for (int step = 1; step < 256; step += 1 + step / 16) {
    hashes.insert(hashes.end(),
                  {(Integer(step) << 248) - 1, (Integer(step) << 248) + (any() >> 30)});
  }
  return hashes;
}

KnownWeight decimal_near(const Real& number, int places) {
  return KnownWeight::decimal(Integer(number * pow(Real(10), places)), -places);
}

TEST(Ticket, IsCorrectlyRoundedAndWellEstimated) {
  const auto decimal = KnownWeight::decimal;
  const Weights weights = {1,
                           0.1,
                           5e-324,
                           1.7e308,
                           2e-308,
                           KnownWeight::integer(INT64_MAX),
                           decimal(25, -1),
                           decimal(9999'9999'9999'9999, -256),
                           decimal(7, 300),
                           decimal(pow(Integer(3), 90), -380),
                           decimal(1, 400),
                           decimal(1, -400)};
  for (const Integer& hash : hard_hashes()) {
    const Real numerator = true_numerator(hash);
    for (const KnownWeight& weight : weights) {
      const Ticket ticket{hash_of(hash), weight.weight()};
      const Real truth = numerator / real_of(weight.value);
      const bool is_normal = DBL_MIN <= truth && truth <= DBL_MAX;
      const auto nearest = is_normal ? std::optional(static_cast<double>(truth)) : std::nullopt;
      EXPECT_EQ(ticket.rounded(), nearest) << hash << " " << weight;
      EXPECT_EQ(ticket.rounded_slowly(), nearest) << hash << " " << weight;
      EXPECT_LT(abs(real_of(value_of(ticket.estimate())) / truth - 1), 0x1p-38);
    }
  }
}

// The weight puts the ticket just to one side of halfway between two doubles. The nearer cases are
// left to the slow path, and the others show that the fast path is as good as it claims.
TEST(Ticket, IsCorrectlyRoundedBesideAMidpoint) {
  for (const Integer& hash : hard_hashes()) {
    const Real numerator = true_numerator(hash);
    for (const int distance : {-63, -65, -200}) {
      for (const int side : {-1, 1}) {
        const Real target = 1.875 + Real(0x1p-53) + side * ldexp(Real(1), distance);
        const KnownWeight weight = decimal_near(numerator / target, 170);
        EXPECT_EQ((Ticket{hash_of(hash), weight.weight()}.rounded()),
                  1.875 + (side > 0 ? 0x1p-52 : 0));
      }
    }
  }
}

Sample lowest(std::uint64_t k, const std::vector<Ticket>& tickets, const Sample& order) {
  LowestTickets<int> sample(k);
  for (const int row : order) {
    sample.offer(row, tickets[row], keeper);
  }
  sample.settle(keeper);
  return sample_of(sample.rows());
}

// The i-th ticket is 1 + i * 10^-places, give or take far less.
TEST(LowestTickets, OrdersNearTiesTruly) {
  std::vector<Integer> hashes = hard_hashes();
  hashes.resize(20);
  for (const int places : {9, 11, 13, 17, 60}) {
    Weights weights;
    std::vector<Ticket> tickets;
    std::set<Integer> seen;
    for (const Integer& hash : hashes) {
      if (seen.insert(hash).second) {
        const Real target = 1 + Real(tickets.size()) * pow(Real(10), -places);
        weights.push_back(decimal_near(true_numerator(hash) / target, 160));
        tickets.push_back({hash_of(hash), weights.back().weight()});
      }
    }
    Sample order(tickets.size());
    std::iota(order.begin(), order.end(), 0);
    const Sample expected(order.begin(), order.begin() + 3);
    EXPECT_EQ(lowest(99, tickets, {order.rbegin(), order.rend()}), order);
    for (std::size_t turn = 0; turn < order.size(); turn += 3) {
      std::rotate(order.begin(), order.begin() + 7, order.end());
      EXPECT_EQ(lowest(3, tickets, order), expected);
    }
  }
}

TEST(LowestTickets, EqualWeightsGoByHash) {
  const Integer hash = Integer(1) << 255;
  const KnownWeight half = KnownWeight::decimal(5, -1);
  const KnownWeight more = KnownWeight::decimal(5 * pow(Integer(10), 90) + 1, -91);
  const std::vector<Ticket> tickets = {{hash_of(hash + 1), Weight::of(0.5)},
                                       {hash_of(hash), half.weight()},
                                       {hash_of(hash + 3), half.weight()},
                                       {hash_of(hash + 2), more.weight()}};
  Sample order = {0, 1, 2, 3};
  do {
    EXPECT_EQ(lowest(9, tickets, order), (Sample{1, 0, 3, 2}));
  } while (std::next_permutation(order.begin(), order.end()));
}

// Each logarithm is first needed to 200 digits, and then to fewer, or the other way round.
TEST(NearTies, WhatItRemembersServesEveryPrecision) {
  const Integer first = Integer(3) << 250;
  const Integer second = Integer(7) << 253;
  const Integer third = 12345;
  NearTies ties;
  for (const auto& [other, places] :
       {std::pair{second, 200}, {third, 12}, {third, 60}, {second, 12}, {third, 200}}) {
    for (const int side : {-1, 1}) {
      const Real even = true_numerator(first) / true_numerator(other);
      const KnownWeight weight = decimal_near(even * (1 + side * pow(Real(10), -places)), 240);
      const Ticket a{hash_of(first), weight.weight()};
      const Ticket b{hash_of(other), Weight::of(1)};
      EXPECT_EQ(ties.precedes(a, b), side > 0) << places;
      EXPECT_EQ(ties.precedes(b, a), side < 0) << places;
    }
  }
}

TEST(LowestTickets, MemoryFollowsKHoweverManyRowsArrive) {
  const TicketSeed seed("");
  const std::size_t before = host_state.peak_bytes = host_state.live_bytes;
  LowestTickets<int> sample(10);
  for (int row = 0; row < 100'000; ++row) {
    sample.offer(row, {seed.hash(std::to_string(row)), Weight::of(row + 1)}, keeper);
  }
  sample.settle(keeper);
  EXPECT_EQ(sample.rows().size(), 10);
  EXPECT_LT(host_state.peak_bytes - before, 4000);
}

TEST(LowestTickets, ANearTieCanBeCancelledWithoutALeak) {
  const KnownWeight weight =
      decimal_near(true_numerator(5) / true_numerator(Integer(1) << 255), 240);
  const std::int64_t blocks = host_state.live_blocks;
  host_state.checks_until_cancel = 100;
  EXPECT_THROW(
      lowest(1, {{hash_of(5), weight.weight()}, {hash_of(Integer(1) << 255), Weight::of(1)}},
             {0, 1}),
      Cancelled);
  host_state.checks_until_cancel = -1;
  EXPECT_EQ(host_state.live_blocks, blocks);
}

std::uint64_t true_prefix(const Real& ticket) {
  int exponent = 0;
  const Real half = frexp(ticket, &exponent);
  return (static_cast<std::uint64_t>(exponent - 1 + (1 << 23)) << 24) +
         static_cast<std::uint64_t>(floor(ldexp(2 * half - 1, 24)));
}

TEST(Rank, HasTheExactPrefix) {
  const Weights weights = {1,
                           0.1,
                           5e-324,
                           1.7e308,
                           KnownWeight::integer(INT64_MAX),
                           KnownWeight::decimal(25, -1),
                           KnownWeight::decimal(3, -1000)};
  for (const Integer& hash : hard_hashes()) {
    const Real numerator = true_numerator(hash);
    for (const KnownWeight& weight : weights) {
      const Ticket ticket{hash_of(hash), weight.weight()};
      const std::uint64_t truth = true_prefix(numerator / real_of(weight.value));
      EXPECT_EQ(prefix_of(ticket), truth) << hash << " " << weight;
      EXPECT_EQ(prefix_slowly(ticket), truth) << hash << " " << weight;
    }
  }
}

// The weights put tickets just to either side of 1, where the prefix steps.
TEST(Rank, IsExactBesideAStep) {
  constexpr std::uint64_t kPrefixOfOne = std::uint64_t{1} << 47;
  Integer other = 12345;
  for (const Integer& hash : hard_hashes()) {
    const Real numerator = true_numerator(hash);
    const Real other_numerator = true_numerator(other);
    for (const int distance : {-30, -35, -37, -54, -200}) {
      const Real gap = ldexp(Real(1), distance);
      const KnownWeight heavy = decimal_near(numerator / (1 - gap), 170);
      const KnownWeight light = decimal_near(other_numerator / (1 + gap), 170);
      const Ticket low{hash_of(hash), heavy.weight()};
      const Ticket high{hash_of(other), light.weight()};
      EXPECT_EQ(prefix_of(low), kPrefixOfOne - 1);
      EXPECT_EQ(prefix_of(high), kPrefixOfOne);
      EXPECT_TRUE(std::is_lt(compare(low, high)) && std::is_gt(compare(high, low)));
    }
    other = hash;
  }
}

TEST(Rank, EqualsOnlyItsOwnHashAndValue) {
  const KnownWeight decimal = KnownWeight::decimal(15, -1);
  const Ticket ticket{hash_of(77), Weight::of(1.5)};
  EXPECT_TRUE(std::is_eq(compare(ticket, {ticket.hash, decimal.weight()})));
  EXPECT_TRUE(std::is_lt(compare(ticket, {hash_of(78), decimal.weight()})));
  EXPECT_TRUE(std::is_gt(compare(ticket, {ticket.hash, Weight::of(1.5 + 0x1p-52)})));
  EXPECT_TRUE(std::is_lt(compare(ticket, {hash_of(1), Weight::of(5e-324)})));
  EXPECT_TRUE(std::is_gt(compare(ticket, {hash_of(999), Weight::of(1e308)})));
}

}  // namespace
}  // namespace cascade::test

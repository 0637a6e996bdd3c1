// Quotas and budgets against their definition: sort all the tickets, then apply the rule.
#include <gtest/gtest.h>

#include <map>
#include <memory>
#include <numeric>

#include "core/tickets/budget.hpp"
#include "core/tickets/fresh_tickets.hpp"
#include "core/tickets/quota.hpp"
#include "support/arbitrary.hpp"
#include "support/test_host.hpp"

namespace cascade::test {
namespace {

// A row's class is its number modulo `count`, and its spelling that modulo twice as many.
struct ClassesByNumber {
  int count;

  std::uint64_t hash(int row) const { return row % count % 3; }
  bool are_equal(int first, int second) const { return first % count == second % count; }
  std::uint64_t spelling_hash(int row) const { return row % (2 * count) % 5; }
  bool are_spelt_alike(int first, int second) const { return (first - second) % (2 * count) == 0; }
};

struct CostsByNumber {
  const Weights* costs;

  OwnedWeight operator()(int row) const { return OwnedWeight((*costs)[row].weight().clone()); }
};

using ToyQuota = Quota<int, ClassesByNumber>;
using ToyBudget = Budget<int, CostsByNumber>;

Sample in_ticket_order(const std::vector<Ticket>& tickets) {
  Sample order(tickets.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(),
            [&](int a, int b) { return std::is_lt(compare(tickets[a], tickets[b])); });
  return order;
}

// The rows go to a few states, some of which settle on the way, and those are merged in any order.
// Fresh rows get their bits as the core asks for them, and `tickets` is told what those were.
template <class MakeRule>
Sample sample_in_parts(const Weights& weights, std::vector<Ticket>& tickets, MakeRule make_rule) {
  using State = FreshTickets<int, decltype(make_rule())>;
  Generator bits = Generator::keyed({any_in<std::uint64_t>(0, 1'000'000)});
  std::vector<std::unique_ptr<State>> states;
  std::vector<std::uint32_t> first_words;
  for (int count = any_in(1, 5); count > 0; --count) {
    first_words.push_back(Generator(bits)() >> 32);
    states.push_back(std::make_unique<State>(make_rule(), &bits));
  }
  for (const KnownWeight& weight : weights) {
    const auto part = any_in<std::size_t>(0, states.size());
    Generator before = bits;
    states[part]->offer_fresh(static_cast<int>(tickets.size()), weight.weight(), keeper);
    // A row that was stopped took one word, and the rest of its H could be anything.
    Generator after_one = before;
    after_one();
    const bool was_stopped = after_one() == Generator(bits)();
    tickets.push_back({was_stopped ? KeyHash{} : random_hash(before), weight.weight()});
    tickets.back().hash[0] = std::exchange(first_words[part], before() >> 32);
    if (any_in(0, 20) == 0) {
      states[part]->settle(keeper);
    }
  }
  while (states.size() > 1) {
    std::swap(states[any_in<std::size_t>(0, states.size())], states.back());
    states[any_in<std::size_t>(0, states.size() - 1)]->merge(*states.back(), keeper);
    states.pop_back();
  }
  states[0]->settle(keeper);
  return sample_of(states[0]->sample());
}

TEST(Property, AQuotaIsItsRuleOverAllTickets) {
  EXPECT_TRUE(rc::check([] {
    const Weights weights = any_weights(70);
    const auto k = any_in<std::size_t>(0, 12);
    const auto most = any_in<std::size_t>(1, 4);
    const int classes = any_in(1, 9);
    std::vector<Ticket> tickets;
    const Sample sample =
        sample_in_parts(weights, tickets, [&] { return ToyQuota(k, most, {classes}); });
    Sample expected;
    std::map<int, std::size_t> taken;
    for (const int row : in_ticket_order(tickets)) {
      if (expected.size() < k && ++taken[row % classes] <= most) {
        expected.push_back(row);
      }
    }
    RC_ASSERT(sample == expected);
  }));
}

TEST(Property, ABudgetIsItsRuleOverAllTickets) {
  EXPECT_TRUE(rc::check([] {
    const Weights weights = any_weights(70);
    // Tenths as doubles and as decimals, so that totals land on the budget, and just beside it.
    const auto any_amount = [](int most) {
      const int tenths = any_in(0, most);
      return tenths == 0 || any_in(0, 3) == 0 ? KnownWeight(tenths / 10.0)
                                              : KnownWeight::decimal(tenths, -1);
    };
    Weights costs;
    std::generate_n(std::back_inserter(costs), weights.size(), [&] { return any_amount(4); });
    const KnownWeight budget = any_amount(20);
    std::vector<Ticket> tickets;
    const Sample sample = sample_in_parts(weights, tickets, [&] {
      return ToyBudget(OwnedWeight(budget.weight().clone()), {&costs});
    });
    Sample expected;
    Rational total;
    for (const int row : in_ticket_order(tickets)) {
      if (costs[row].value <= budget.value && (total += costs[row].value) <= budget.value) {
        expected.push_back(row);
      }
    }
    RC_ASSERT(sample == expected);
  }));
}

TEST(Quota, MemoryFollowsKHoweverManyClassesArrive) {
  Generator bits = Generator::keyed({});
  FreshTickets<int, ToyQuota> sample(ToyQuota(10, 1, {1 << 29}), &bits);
  for (int row = 0; row < 20'000; ++row) {
    sample.offer_fresh(row, Weight::of(row + 1.0), keeper);
    ASSERT_LE(sample.rows().size(), 28);
  }
}

}  // namespace
}  // namespace cascade::test

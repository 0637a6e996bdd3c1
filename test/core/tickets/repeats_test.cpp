// Repeated keys against the definition: count every key, and look at the lowest.
#include "core/tickets/repeats.hpp"

#include <gtest/gtest.h>

#include <map>

#include "support/arbitrary.hpp"
#include "support/test_host.hpp"

namespace cascade::test {
namespace {

using KeyCounts = std::map<KeyPrint, int>;

bool repeats_among_lowest(const KeyCounts& counts, std::size_t limit) {
  const auto lowest = static_cast<std::ptrdiff_t>(std::min(counts.size(), limit));
  return std::any_of(counts.begin(), std::next(counts.begin(), lowest),
                     [](const auto& key) { return key.second > 1; });
}

TEST(Property, RepeatsAreFoundAmongTheLowestKeysHoweverRowsAreSplit) {
  EXPECT_TRUE(rc::check([] {
    const auto limit = any_in<std::uint32_t>(1, 12);
    const auto salt = any_in<std::uint64_t>(0, UINT64_MAX);
    const auto range = any_in<std::uint64_t>(1, 100);
    Repeats whole(limit, salt);
    KeyCounts all;
    for (int parts = any_in(1, 5); parts > 0; --parts) {
      const auto own_limit = limit + any_in<std::uint32_t>(0, 3);
      Repeats part(own_limit, salt);
      KeyCounts own;
      for (int rows = any_in(0, 60); rows > 0; --rows) {
        const KeyPrint key{any_in<std::uint64_t>(0, range), any_in<std::uint64_t>(0, 3)};
        part.add(key);
        ++own[key];
        ++all[key];
        if (any_in(0, 9) == 0) {
          RC_ASSERT(part.has_any() == repeats_among_lowest(own, own_limit));
        }
      }
      if (any_in(0, 2) == 0) {
        whole.merge(part);
      } else {
        for (const KeyPrint key : part.summary()) {
          whole.add(key);
        }
      }
    }
    RC_ASSERT(whole.has_any() == repeats_among_lowest(all, limit));
    RC_ASSERT(!whole.has_seen_all() || all.size() <= limit);
  }));
}

TEST(Repeats, MemoryFollowsTheLimit) {
  const std::size_t before = host_state.peak_bytes = host_state.live_bytes;
  Repeats repeats(100, 0x9e3779b97f4a7c15);
  for (std::uint64_t key = 100'000; key > 0; --key) {
    repeats.add({key, 0});
  }
  EXPECT_FALSE(repeats.has_any());
  EXPECT_LT(host_state.peak_bytes - before, 10'000);
}

}  // namespace
}  // namespace cascade::test

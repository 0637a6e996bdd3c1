// The rule of a consistent sample: the first k rows. Rows with one hash are one row, that with the
// largest weight. n rows take O(n + k log k) expected time and O(k) memory.
#pragma once

#include <functional>

#include "core/exact/order.hpp"
#include "core/tickets/bar.hpp"
#include "core/tickets/equal_hashes.hpp"

namespace cascade {

// For values that are alike whenever their hashes are.
struct OneSpelling {
  template <class Value>
  bool operator()(Value /*first*/, Value /*second*/) const {
    return false;
  }
};

// Among rows of one hash and one weight, the value that is first in `SpellingOrder` is kept. A
// lighter row cannot have a say, because it may be turned away before the heavier one comes.
template <class SpellingOrder = OneSpelling>
class FirstKeys {
 public:
  // NOLINTNEXTLINE(google-explicit-constructor): k is all that most callers have to say
  FirstKeys(std::uint64_t k, SpellingOrder spelling_order = {})
      : k_(k), spelling_order_(spelling_order) {}

  std::uint64_t k() const { return k_; }
  template <class Value>
  bool refuses(const Value& /*value*/) const {
    return k_ == 0;
  }
  std::uint64_t room(std::size_t /*kept*/) const { return k_ + std::max<std::uint64_t>(k_, 4); }

  template <class Candidates>
  bool cut(Candidates& candidates, Array<TicketPlace>& places, bool in_order) const {
    leave_distinct(candidates, places);
    const bool is_full = places.size() >= k_;
    if (is_full) {
      auto precedes = candidates.order();
      std::nth_element(places.begin(), places.begin() + k_ - 1, places.end(), std::ref(precedes));
      places.resize(k_);
    }
    if (in_order) {
      candidates.sort(places);
    }
    return is_full;
  }

 private:
  template <class Candidates>
  void leave_distinct(const Candidates& candidates, Array<TicketPlace>& places) const {
    const auto rows = candidates.rows();
    const auto better_of = [&](std::uint32_t first, std::uint32_t second) {
      const std::strong_ordering by_weight = compare(rows[first].weight, rows[second].weight);
      if (std::is_eq(by_weight)) {
        return spelling_order_(rows[second].value, rows[first].value) ? second : first;
      }
      return std::is_gt(by_weight) ? first : second;
    };
    const Array<bool> is_left = merge_equal_hashes(
        rows.size(), [&](std::size_t index) -> const KeyHash& { return candidates.hash(index); },
        better_of);
    const auto has_gone = [&](TicketPlace place) { return !is_left[place.index]; };
    places.resize(std::remove_if(places.begin(), places.end(), has_gone) - places.begin());
  }

  std::uint64_t k_;
  SpellingOrder spelling_order_;
};

}  // namespace cascade

// The rule of a consistent sample: the first k rows. n rows take O(n + k log k) expected time and
// O(k) memory.
#pragma once

#include <functional>

#include "core/exact/array.hpp"
#include "core/tickets/bar.hpp"

namespace cascade {

class FirstKeys {
 public:
  // NOLINTNEXTLINE(google-explicit-constructor): k is all that callers have to say
  FirstKeys(std::uint64_t k) : k_(k) {}

  std::uint64_t k() const { return k_; }
  template <class Value>
  bool refuses(const Value& /*value*/) const {
    return k_ == 0;
  }
  std::uint64_t room(std::size_t /*kept*/) const {
    return k_ + std::clamp<std::uint64_t>(k_, 4, INT64_MAX);
  }

  template <class Candidates>
  bool cut(Candidates& candidates, Array<TicketPlace>& places, bool in_order) const {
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
  std::uint64_t k_;
};

}  // namespace cascade

#pragma once

#include "core/exact/array.hpp"

namespace cascade {

// The numbers below `count`, in a uniformly random order (Fisher and Yates).
template <class Coin>
Array<std::uint32_t> shuffled_indexes(std::size_t count, Coin& coin) {
  Array<std::uint32_t> order(count);
  for (std::uint32_t next = 0; next < count; ++next) {
    order[next] = next;
    std::swap(order[next], order[coin.below(next + 1)]);
    host::check_for_cancel_at(next);
  }
  return order;
}

}  // namespace cascade

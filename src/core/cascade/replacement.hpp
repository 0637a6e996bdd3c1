// Samples in which a row keeps its full weight until it has been drawn max_draws times. With
// max_draws = 1 that is sampling without replacement; with max_draws >= k, with replacement.
#pragma once

#include "core/cascade/cascade.hpp"

namespace cascade {

// Indexes of rows, in draw order.
using Draws = Array<std::uint32_t>;

inline std::uint64_t sample_length(std::uint64_t k, std::uint64_t rows, std::uint64_t max_draws) {
  std::uint64_t possible;
  return __builtin_mul_overflow(rows, max_draws, &possible) ? k : std::min(k, possible);
}

// Tells when a row has had its last draw.
class DrawCounter {
 public:
  DrawCounter(std::size_t rows, std::uint64_t k, std::uint64_t max_draws)
      : counts_(1 < max_draws && max_draws < k ? rows : 0, 0), max_draws_(max_draws) {}

  bool exhausts(std::size_t row) {
    return counts_.empty() ? max_draws_ == 1 : ++counts_[row] == max_draws_;
  }

  void forget(std::size_t row) {
    if (!counts_.empty()) {
      counts_[row] = 0;
    }
  }

 private:
  Array<std::uint32_t> counts_;
  std::uint64_t max_draws_;
};

// When all rows are at hand, this is the definition itself.
template <class Pool, class Coin>
Draws draw_from_pool(Pool& pool, DrawCounter& counter, std::size_t length, Coin& coin) {
  Draws draws(length);
  Lookahead lookahead(pool);
  for (std::size_t i = 0; i < length; ++i) {
    draws[i] = static_cast<std::uint32_t>(lookahead.choose(coin, length - i));
    if (counter.exhausts(draws[i])) {
      pool.remove(draws[i]);
    }
    host::check_for_cancel_at(i);
  }
  return draws;
}

// The same, but it leaves the pool and the counter as they were.
template <class Pool, class Coin>
Draws draw_and_put_back(Pool& pool, DrawCounter& counter, std::size_t length, Coin& coin) {
  Draws draws = draw_from_pool(pool, counter, length, coin);
  for (std::size_t i = 0; i < draws.size(); ++i) {
    counter.forget(draws[i]);
    if (!pool.contains(draws[i])) {
      pool.insert(draws[i]);
    }
    host::check_for_cancel_at(i);
  }
  return draws;
}

// Each draw is either a repeat, from the rows already drawn that are still eligible, or a new row.
// Given that it is new, it is a weighted choice among the rows not yet drawn, which is what the
// next reservoir holds. So this is the merge rule, between the reservoirs and the repeats.
template <class Estimate, class Value, class Coin>
Draws draw_from_reservoirs(UnitReservoirs<Value> reservoirs, DrawCounter& counter,
                           std::size_t length, Coin& coin) {
  DrawnSide<Estimate, Value> fresh(reservoirs);
  Pool<Estimate, Value> repeats(reservoirs.rows, PoolStart::kEmpty);
  Draws draws(length);
  for (std::size_t i = 0; i < length; ++i) {
    const bool is_repeat = comes_from_first(repeats, fresh, coin);
    const std::size_t row = is_repeat ? repeats.choose(coin) : fresh.draw();
    const bool exhausted = counter.exhausts(row);
    if (is_repeat && exhausted) {
      repeats.remove(row);
    } else if (!is_repeat && !exhausted) {
      repeats.insert(row);
    }
    draws[i] = static_cast<std::uint32_t>(row);
    host::check_for_cancel_at(i);
  }
  return draws;
}

// Indexes into cascade.rows(). A cascade with a tail must be settled; one without has all its rows
// at hand, and is spared putting them in order.
template <class Value, std::uint64_t kMaxStepwiseK, class Coin>
Draws draw_with_replacement(const Cascade<Value, kMaxStepwiseK>& cascade, std::uint64_t max_draws,
                            Coin& coin) {
  const std::size_t length = sample_length(cascade.k(), cascade.count(), max_draws);
  DrawCounter counter(cascade.rows().size(), cascade.k(), max_draws);
  return with_estimate_type(cascade.is_moderate(), [&]<class Estimate>(Estimate) {
    if (cascade.tail().is_zero()) {
      Pool<Estimate, Value> pool(cascade.rows(), PoolStart::kFull);
      return draw_from_pool(pool, counter, length, coin);
    }
    assert(cascade.is_settled());
    return draw_from_reservoirs<Estimate>(cascade.unit_reservoirs(), counter, length, coin);
  });
}

}  // namespace cascade

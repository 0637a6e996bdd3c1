// A sample that is drawn one row at a time, in which a row may come up to max_draws times.
//
// Each draw is either a repeat, from the rows already drawn and still under their cap, or comes
// from the other rows, in proportion to the two sides' totals. The other side's total may be a
// bound, and its try may then miss: every row still has the chance weight / (the two totals).
#pragma once

#include "core/cascade/growing_pool.hpp"
#include "core/cascade/replacement.hpp"

namespace cascade {

template <class Value>
class Tally {
 public:
  Tally(std::uint64_t k, std::uint64_t max_draws) : k_(k), max_draws_(max_draws) {}

  bool is_full() const { return draws_.size() >= k_; }
  bool can_repeat() const { return !repeats_.empty(); }

  // The sample so far, as indexes into rows(), which have no weights.
  std::span<const std::uint32_t> draws() const { return draws_.view(); }
  std::span<const Row<Value>> rows() const { return rows_.view(); }

  // Draws a repeat, or else returns false to say that it is the turn of the other rows. They are a
  // side of the merge rule. The two sides are not both empty.
  template <class Side, class Coin>
  bool try_repeat(const Side& others, Coin& coin) {
    if (!comes_from_first(repeats_, others, coin)) {
      return false;
    }
    const std::size_t index = repeats_.choose(coin);
    draws_.push_back(repeats_[index].row);
    if (++repeats_[index].draws == max_draws_) {
      repeats_.reweigh(index, {});
    }
    return true;
  }

  // A row that is drawn for the first time. Its value must outlive rows().
  void add(Row<Value> row) {
    const auto index = static_cast<std::uint32_t>(rows_.size());
    rows_.push_back({row.value, Weight()});
    draws_.push_back(index);
    if (max_draws_ > 1) {
      repeats_.add({index, 1}, OwnedWeight(row.weight.clone()));
    }
  }

  // `undrawn` is a settled sample of all other rows, with a level for each draw still to come.
  template <class Coin>
  void finish(UnitReservoirs<Value> undrawn, Coin& coin) {
    DrawnSide<WideFloat, Value> fresh(undrawn);
    while (!is_full() && (can_repeat() || !fresh.empty())) {
      if (!try_repeat(fresh, coin)) {
        add(undrawn.rows[fresh.draw()]);
      }
      host::check_for_cancel_at(draws_.size());
    }
  }

 private:
  struct Repeat {
    std::uint32_t row;
    std::uint64_t draws;
  };

  std::uint64_t k_;
  std::uint64_t max_draws_;
  GrowingPool<Repeat> repeats_;
  Array<Row<Value>> rows_;
  Draws draws_;
};

}  // namespace cascade

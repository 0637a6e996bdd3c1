// A sliding window's rows, first in, first out, in a ring under a pool. Each sample is drawn afresh
// in O(k log size), so it is exact and independent of every other. (Keeping a sample until one of
// its rows leaves would be biased.) Memory follows the number of rows in the frame.
//
// After an exception, a frame may only be destroyed.
#pragma once

#include "core/cascade/replacement.hpp"

namespace cascade {

template <class Value>
class Frame {
 public:
  Frame(std::uint64_t k, std::uint64_t max_draws)
      : k_(k),
        max_draws_(max_draws),
        slots_(kMinSlots, Row<Value>{}),
        pool_(pool_over(slots_)),
        counter_(kMinSlots, k, max_draws) {}
  Frame(const Frame&) = delete;
  Frame& operator=(const Frame&) = delete;
  ~Frame() {
    for (const Row<Value>& slot : slots_) {
      slot.weight.release();
    }
  }

  std::uint64_t k() const { return k_; }
  std::size_t size() const { return size_; }
  std::uint64_t sample_length() const { return cascade::sample_length(k_, drawable_, max_draws_); }

  // What draws refer to. A vacant slot has a weight of zero.
  std::span<const Row<Value>> rows() const { return slots_.view(); }

  // A row of zero weight takes its place in line too, so that pop() need not be told of it.
  template <class Keeper>
  void push(Row<Value> row, Keeper& keeper) {
    if (size_ == slots_.size()) {
      resize(2 * size_);
    }
    const std::size_t slot = slot_of(size_++);
    if (row.weight.is_zero()) {
      return;
    }
    slots_[slot] = keep_row(row, keeper);
    ++drawable_;
    insert_into(pool_, slots_, slot);
  }

  // Removes the oldest row.
  template <class Keeper>
  void pop(Keeper& keeper) {
    assert(size_ > 0);
    if (!slots_[oldest_].weight.is_zero()) {
      drop_row(std::exchange(slots_[oldest_], Row<Value>{}), keeper);
      --drawable_;
      std::visit([this](auto& pool) { pool.remove(oldest_); }, pool_);
    }
    oldest_ = slot_of(1);
    --size_;
    if (slots_.size() > kMinSlots && size_ < slots_.size() / 4) {
      resize(slots_.size() / 2);
    }
  }

  template <class Coin>
  Draws draw(Coin& coin) {
    return std::visit(
        [&](auto& pool) { return draw_and_put_back(pool, counter_, sample_length(), coin); },
        pool_);
  }

 private:
  static constexpr std::size_t kMinSlots = 8;  // and always a power of two

  std::size_t slot_of(std::size_t age_rank) const {
    return (oldest_ + age_rank) & (slots_.size() - 1);
  }

  void resize(std::size_t slot_count) {
    Array<Row<Value>> slots(slot_count, Row<Value>{});
    for (std::size_t i = 0; i < size_; ++i) {
      slots[i] = slots_[slot_of(i)];
      host::check_for_cancel_at(i);
    }
    counter_ = DrawCounter(slot_count, k_, max_draws_);
    pool_ = pool_over(slots);
    slots_ = std::move(slots);
    oldest_ = 0;
  }

  std::uint64_t k_;
  std::uint64_t max_draws_;
  Array<Row<Value>> slots_;
  AnyPool<Value> pool_;
  DrawCounter counter_;
  std::size_t oldest_ = 0;
  std::size_t size_ = 0;
  std::size_t drawable_ = 0;
};

}  // namespace cascade

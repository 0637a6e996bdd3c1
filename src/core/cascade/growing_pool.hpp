// A pool that owns its weights, and takes any number of rows. It can be a side of the merge rule.
#pragma once

#include "core/cascade/pool.hpp"

namespace cascade {

template <class Value>
class GrowingPool {
 public:
  GrowingPool() : rows_(kDieFaces, Row<Value>{}), pool_(pool_over(rows_)) {}
  GrowingPool(const GrowingPool&) = delete;
  GrowingPool& operator=(const GrowingPool&) = delete;
  ~GrowingPool() {
    for (const Row<Value>& row : rows_) {
      row.weight.release();
    }
  }

  bool empty() const { return is_zero(total()); }
  WideFloat total() const {
    return std::visit([](const auto& pool) { return widen(pool.total()); }, pool_);
  }
  std::size_t additions() const {
    return std::visit([](const auto& pool) { return pool.additions(); }, pool_);
  }
  void add_exact_total(ExactSum& sum) const { add_weights(rows_.view(), sum); }

  Value& operator[](std::size_t index) { return rows_[index].value; }

  std::size_t size() const { return size_; }

  // Rows are numbered from 0, as they are added.
  void add(Value value, OwnedWeight weight) {
    append(value, std::move(weight));
    settle();
  }

  // The quicker way to add many. Nothing else may be called until settle() has been.
  void append(Value value, OwnedWeight weight) {
    if (size_ == rows_.size()) {
      Array<Row<Value>> grown(next_capacity(), Row<Value>{});
      std::copy(rows_.begin(), rows_.end(), grown.begin());
      rows_ = std::move(grown);
      needs_new_tree_ = true;
    }
    if (!weight.get().is_moderate() && !weight.get().is_zero()) [[unlikely]] {
      is_moderate_ = false;
      needs_new_tree_ = needs_new_tree_ || std::holds_alternative<Pool<double, Value>>(pool_);
    }
    rows_[size_++] = {value, weight.take()};
  }

  void settle() {
    if (std::exchange(needs_new_tree_, false)) {
      pool_ = is_moderate_ ? AnyPool<Value>(Pool<double, Value>(rows_.view(), PoolStart::kFull))
                           : pool_over(rows_);
    } else if (settled_ < size_) {
      std::visit([this](auto& pool) { pool.insert_all(settled_, size_); }, pool_);
    }
    settled_ = size_;
  }

  // A weight of zero takes the row out. Returns the old one.
  OwnedWeight reweigh(std::size_t index, OwnedWeight weight) {
    OwnedWeight old(std::exchange(rows_[index].weight, weight.take()));
    if (rows_[index].weight.is_zero()) {
      std::visit([index](auto& pool) { pool.remove(index); }, pool_);
    } else {
      is_moderate_ = is_moderate_ && rows_[index].weight.is_moderate();
      insert_into(pool_, rows_, index);
    }
    return old;
  }

  template <class Coin>
  std::size_t choose(Coin& coin) const {
    return std::visit([&](const auto& pool) { return pool.choose(coin); }, pool_);
  }

 private:
  // Each growth builds the tree anew, so it is steep while memory is no object.
  std::size_t next_capacity() const {
    return size_ * (size_ < (1 << 10) ? 8 : size_ < (1 << 16) ? 4 : 2);
  }

  Array<Row<Value>> rows_;
  AnyPool<Value> pool_;
  std::size_t size_ = 0;
  std::size_t settled_ = 0;
  bool needs_new_tree_ = false;
  bool is_moderate_ = true;  // as all its weights have ever been
};

}  // namespace cascade

#include "core/tickets/repeats.hpp"

#include <bit>

namespace cascade {

void Repeats::merge(const Repeats& other) {
  for (const KeyPrint key : other.keys_) {
    add(key);
  }
  if (other.has_repeat_) {
    add(other.lowest_repeat_);
  }
}

bool Repeats::has_any() {
  drop_repeats();
  if (has_repeat_) {
    cut_back();
  }
  // A window asks again and again. Each of many groups asks once, and should not keep an index.
  if (!std::exchange(was_asked_, true)) {
    index_ = {};
  }
  return has_repeat_;
}

std::span<const KeyPrint> Repeats::summary() {
  if (keys_.size() > limit_) {
    cut_back();
  }
  if (has_repeat_) {
    keys_.push_back(lowest_repeat_);
  }
  return keys_.view();
}

void Repeats::drop_repeats() {
  if (distinct_ == keys_.size()) {
    return;
  }
  if (index_.size() < 2 * keys_.size()) {
    index_ = Array<std::uint32_t>(std::bit_ceil(3 * keys_.size()), 0);
    distinct_ = 0;
  }
  const std::size_t mask = index_.size() - 1;
  const int shift = std::countl_zero(mask);
  for (std::size_t i = distinct_; i < keys_.size(); ++i) {
    const KeyPrint key = keys_[i];
    std::size_t at = (key.high ^ key.low) * multiplier_ >> shift;
    while (index_[at] != 0 && keys_[index_[at] - 1] != key) {
      at = (at + 1) & mask;
    }
    if (index_[at] == 0) {
      keys_[distinct_] = key;
      index_[at] = ++distinct_;
    } else if (!std::exchange(has_repeat_, true) || key < lowest_repeat_) {
      lowest_repeat_ = key;
    }
    host::check_for_cancel_at(i);
  }
  keys_.resize(distinct_);
}

void Repeats::cut_back() {
  drop_repeats();
  index_ = {};
  if (keys_.size() > limit_) {
    std::nth_element(keys_.begin(), keys_.begin() + limit_ - 1, keys_.end());
    keys_.resize(distinct_ = limit_);
    const KeyPrint last = keys_[limit_ - 1];
    bar_ = last.high;
    has_repeat_ = has_repeat_ && lowest_repeat_ <= last;
  }
}

}  // namespace cascade

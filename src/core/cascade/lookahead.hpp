// Chooses from a pool in batches, so that the cache misses of several descents overlap.
//
// A batch is independent choices from the pool as it then was. If a row has left by the time its
// turn comes, it is skipped, and a choice conditioned on being in the smaller pool is exactly a
// choice from that pool. Rows may leave the pool while this is in use, but none may enter.
#pragma once

#include <algorithm>
#include <array>
#include <span>

namespace cascade {

template <class Pool>
class Lookahead {
 public:
  explicit Lookahead(const Pool& pool) : pool_(pool) {}

  // As Pool::choose(). `wanted` is the most that the caller may still ask for, counting this one.
  template <class Coin>
  std::size_t choose(Coin& coin, std::size_t wanted) {
    while (next_ < size_ && !pool_.contains(batch_[next_])) {
      ++next_;
    }
    if (next_ == size_) {
      // Batches grow only while they prove useful: one heavy row can fill a whole batch.
      size_ = std::min({used_ + 1, wanted, batch_.size()});
      next_ = used_ = 0;
      pool_.choose_many(std::span(batch_).first(size_), coin);
    }
    ++used_;
    return batch_[next_++];
  }

 private:
  const Pool& pool_;
  std::array<std::size_t, 16> batch_{};
  std::size_t size_ = 0;
  std::size_t next_ = 0;
  std::size_t used_ = 0;
};

}  // namespace cascade

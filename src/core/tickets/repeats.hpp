// Whether a key has come twice, among the `limit` keys of lowest hash. Those keys do not depend on
// the order of rows or on how they were split, so neither does the answer. A row costs a comparison
// or an append, and no more than twice `limit` are held.
#pragma once

#include <compare>

#include "core/exact/array.hpp"
#include "core/tickets/ticket.hpp"

namespace cascade {

// The first half of a key's hash.
struct KeyPrint {
  std::uint64_t high;
  std::uint64_t low;

  static KeyPrint of(const KeyHash& hash) {
    return {std::uint64_t{hash[0]} << 32 | hash[1], std::uint64_t{hash[2]} << 32 | hash[3]};
  }
  // NOLINTNEXTLINE(modernize-use-nullptr): clang-tidy 14 misreads the code that this generates
  auto operator<=>(const KeyPrint&) const = default;
};

class Repeats {
 public:
  // `limit` is positive. Anyone who knows the seed can choose keys of like hashes, so `salt` must
  // be a secret, or they could crowd the index. It has no effect on the answer.
  Repeats(std::uint32_t limit, std::uint64_t salt) : multiplier_(salt | 1), limit_(limit) {}

  bool passes_over(KeyPrint key) const { return key.high > bar_; }

  void add(KeyPrint key) {
    if (passes_over(key)) {
      return;
    }
    const std::size_t room = 2 * std::size_t{limit_};
    keys_.reserve(std::max<std::size_t>(keys_.size() + 1, 4), room);
    keys_.push_back(key);
    if (keys_.size() >= room) [[unlikely]] {
      cut_back();
    }
  }

  // The other's limit is no less than this one's.
  void merge(const Repeats& other);

  // More keys may follow. If it is asked after each, that takes constant time on average.
  bool has_any();

  // True only if no key has been left out, here or in any that was merged in.
  bool has_seen_all() const { return keys_.size() < limit_; }

  // Adding these to another, of no greater limit, is as good as adding all that came here.
  std::span<const KeyPrint> summary();

 private:
  void drop_repeats();
  void cut_back();

  Array<KeyPrint> keys_;
  Array<std::uint32_t> index_;  // places in keys_, from 1: of all that are distinct, or empty
  KeyPrint lowest_repeat_{};
  std::uint64_t bar_ = UINT64_MAX;
  std::uint64_t multiplier_;
  std::uint32_t limit_;
  std::uint32_t distinct_ = 0;  // how many of the first keys are known to differ
  bool has_repeat_ = false;
  bool was_asked_ = false;
};

}  // namespace cascade

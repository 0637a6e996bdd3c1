// A walk down an index on the weight, which splits a table's rows into heavy and light.
//
// The threshold is the key of the last entry read, or zero at the end, so every unread key is at
// most that. Entries strictly above it are heavy, and have been handed over. Those that tie with it
// wait until it falls.
#pragma once

#include "core/exact/array.hpp"
#include "core/exact/order.hpp"

namespace cascade {

struct IndexEntry {
  std::uint64_t pointer;
  OwnedWeight key;  // zero at the end of the index
};

class IndexWalk {
 public:
  // The table has fewer than 2^50 slots.
  explicit IndexWalk(std::uint64_t slots) : slots_(slots) {}

  std::uint64_t slots() const { return slots_; }
  Weight threshold() const { return threshold_.get(); }

  std::size_t ties() const { return ties_.size(); }

  // The reading has stopped, and will begin again with the first entry of some key. If that is the
  // threshold, its entries will all come again.
  void note_restart() { has_restarted_ = true; }

  // Takes the next entry, and calls make_heavy(pointer, key) for those that it leaves above the
  // threshold. A key that is out of order belongs to no row: it came in while the walk went on.
  template <class MakeHeavy>
  [[gnu::flatten]] void advance(IndexEntry entry, MakeHeavy make_heavy) {
    const std::strong_ordering order = compare(entry.key.get(), threshold());
    if (std::is_gt(order) && !threshold().is_zero()) [[unlikely]] {
      return;
    }
    if (std::exchange(has_restarted_, false) && std::is_eq(order)) [[unlikely]] {
      ties_.resize(0);
    }
    if (std::is_neq(order)) {
      for (std::size_t i = 0; i < ties_.size(); ++i) {
        make_heavy(ties_[i], OwnedWeight(threshold().clone()));
        host::check_for_cancel_at(i);
      }
      ties_.resize(0);
      threshold_ = std::move(entry.key);
    }
    ties_.push_back(entry.pointer);
  }

  // What each slot counts as. Any number from the threshold up is as exact, so a double is rounded
  // up to the few bits that make its product with the slots exact too.
  Weight ceiling() const {
    if (!has_short_ceiling()) {
      return threshold();
    }
    constexpr std::uint64_t kLowBits = (std::uint64_t{1} << kSlotBits) - 1;
    return Weight::of(
        std::bit_cast<double>((std::bit_cast<std::uint64_t>(threshold()) + kLowBits) & ~kLowBits));
  }

  // Exactly slots * ceiling.
  OwnedWeight light_total() const {
    return has_short_ceiling()
               ? OwnedWeight(Weight::of(ceiling().as_double() * static_cast<double>(slots_)))
               : times(threshold(), slots_);
  }

 private:
  static constexpr int kSlotBits = 42;

  bool has_short_ceiling() const {
    return threshold().is_binary() && threshold().is_moderate() && slots_ >> kSlotBits == 0;
  }

  std::uint64_t slots_;
  OwnedWeight threshold_;
  Array<std::uint64_t> ties_;
  bool has_restarted_ = false;
};

}  // namespace cascade

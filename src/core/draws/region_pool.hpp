// Regions, of which one can be chosen with probability exactly in proportion to its bound. It can
// be a side of the merge rule.
#pragma once

#include "core/draws/items.hpp"
#include "core/exact/coin.hpp"

namespace cascade {

// A run of items, or one row. Its bound is its capacity times its ceiling.
struct Region {
  Items* items;         // null for a row
  std::uint32_t first;  // for a row, its number among those that have been opened
  std::uint32_t count;
  Ceiling ceiling;

  bool is_row() const { return items == nullptr; }

  // It stops at the largest number, far above Ceiling::kMostRows.
  std::uint64_t capacity() const {
    std::uint64_t rows;
    return __builtin_mul_overflow(is_row() ? 1 : items->capacity(), count, &rows) ? UINT64_MAX
                                                                                  : rows;
  }
};

class RegionPool {
 public:
  RegionPool() { grow(); }

  bool empty() const { return free_.size() == regions_.size(); }
  WideFloat total() const {
    assert(stale_.empty());
    return tree_[0];
  }
  static std::size_t additions() { return kDieFaces * kMostLevels; }
  void add_exact_total(ExactSum& sum) const { add_exact(0, sum); }

  // How many rows its regions have room for.
  double capacity() const { return capacity_; }

  // Its bound is finite and positive.
  void add(const Region& region) {
    if (free_.empty()) {
      grow();
    }
    const std::uint32_t index = free_[free_.size() - 1];
    free_.resize(free_.size() - 1);
    regions_[index] = region;
    capacity_ += static_cast<double>(region.capacity());
    set(index, region.ceiling.estimate(region.capacity()));
  }

  // Brings the sums up to date. Those above several changes are computed once.
  void settle() {
    for (std::size_t next = 0; next < stale_.size(); ++next) {
      const std::uint32_t node = stale_[next];
      is_stale_[node] = false;
      tree_[node] = sum_of_children(node);
      if (node > 0) {
        mark_parent_of(node);
      }
    }
    stale_.resize(0);
  }

  // Takes the chosen region out. The pool is settled, and not empty.
  template <class Coin>
  Region take(Coin& coin) {
    assert(stale_.empty() && !empty());
    std::size_t node = 0;
    while (node < inner_nodes_) {
      const std::size_t first = first_child(node);
      node = first + coin.roll(&tree_[first], additions(), [&](std::span<ExactSum> shares) {
        for (std::size_t face = 0; face < kDieFaces; ++face) {
          add_exact(first + face, shares[face]);
        }
      });
    }
    const auto index = static_cast<std::uint32_t>(node - inner_nodes_);
    capacity_ -= static_cast<double>(regions_[index].capacity());
    free_.push_back(index);
    set(index, {});
    return regions_[index];
  }

 private:
  static constexpr std::size_t kMostLevels = 11;

  static std::size_t first_child(std::size_t node) { return node * kDieFaces + 1; }

  void set(std::uint32_t index, WideFloat bound) {
    tree_[inner_nodes_ + index] = bound;
    mark_parent_of(inner_nodes_ + index);
  }

  void mark_parent_of(std::size_t node) {
    const auto parent = static_cast<std::uint32_t>((node - 1) / kDieFaces);
    if (!std::exchange(is_stale_[parent], true)) {
      stale_.push_back(parent);
    }
  }

  WideFloat sum_of_children(std::size_t node) const {
    const std::span<const WideFloat> children(&tree_[first_child(node)], kDieFaces);
    WideFloat sum;
    for (const WideFloat child : children) {
      sum.exponent = std::max(sum.exponent, child.exponent);
    }
    for (const WideFloat child : children) {
      sum.mantissa += child.in_units_of(sum.exponent);
    }
    return sum;
  }

  void add_exact(std::size_t node, ExactSum& sum) const {
    if (is_zero(tree_[node])) {
      return;
    }
    if (node >= inner_nodes_) {
      const Region& region = regions_[node - inner_nodes_];
      return region.ceiling.add_to(sum, region.capacity());
    }
    host::check_for_cancel();
    for (std::size_t face = 0; face < kDieFaces; ++face) {
      add_exact(first_child(node) + face, sum);
    }
  }

  // Doubles the room. The tree is a heap, in which each inner node has all of its children.
  void grow() {
    const std::size_t old_size = regions_.size();
    const std::size_t inner_nodes = std::max<std::size_t>(2 * inner_nodes_, 1 + kDieFaces);
    Array<WideFloat> tree(first_child(inner_nodes), WideFloat());
    std::copy_n(tree_.begin() + inner_nodes_, old_size, tree.begin() + inner_nodes);
    tree_ = std::move(tree);
    inner_nodes_ = inner_nodes;
    regions_.resize(tree_.size() - inner_nodes_);
    for (std::size_t index = regions_.size(); index-- > old_size;) {
      free_.push_back(static_cast<std::uint32_t>(index));
    }
    for (std::size_t node = inner_nodes_; node-- > 0;) {
      tree_[node] = sum_of_children(node);
    }
    is_stale_ = Array<bool>(inner_nodes_, false);
    stale_.resize(0);
  }

  Array<Region> regions_;
  Array<std::uint32_t> free_;
  Array<WideFloat> tree_;  // the inner nodes, and then a bound for each of regions_
  std::size_t inner_nodes_ = 0;
  Array<std::uint32_t> stale_;  // inner nodes with a child that has changed
  Array<bool> is_stale_;
  double capacity_ = 0;
};

}  // namespace cascade

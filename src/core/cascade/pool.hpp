// Rows in memory under an 8-way tree of estimated sums. A draw picks each row in the pool with
// probability exactly weight / total, in O(log size): it rolls the coin's die at each node on the
// way down. A sum is always recomputed from its children, so a row that has left leaves no trace.
#pragma once

#include <array>
#include <variant>

#include "core/cascade/row.hpp"
#include "core/exact/array.hpp"
#include "core/exact/coin.hpp"

namespace cascade {

enum class PoolStart { kEmpty, kFull };

template <class Estimate, class Value>
class Pool {
 public:
  // The pool refers to `rows` by index. A row of zero weight is never in it.
  Pool(std::span<const Row<Value>> rows, PoolStart start) : rows_(rows) {
    lay_out_tiers();
    if (start == PoolStart::kEmpty) {
      std::fill(storage_.begin(), storage_.end(), Estimate{});
      return;
    }
    fill_tier(0, rows.size(),
              [&](std::size_t i) { return rows[i].weight.template estimate<Estimate>(); });
    std::size_t width = rows.size();
    for (std::size_t tier = 1; tier < height_; ++tier) {
      width = nodes_for(width);
      fill_tier(tier, width, [&](std::size_t i) { return sum_of(node(tier - 1, i)); });
    }
    total_ = sum_of(node(height_ - 1, 0));
  }

  bool empty() const { return is_zero(total_); }
  bool contains(std::size_t index) const { return !is_zero(tiers_[0][index]); }
  Estimate total() const { return total_; }
  std::size_t additions() const { return kAdditionsPerTier * height_; }
  void add_exact_total(ExactSum& sum) const { add_exact(0, rows_.size(), sum); }

  void insert(std::size_t index) { set(index, rows_[index].weight.template estimate<Estimate>()); }
  void remove(std::size_t index) { set(index, Estimate{}); }

  // insert() for each row from `begin` up to `end`, which is further on.
  void insert_all(std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) {
      tiers_[0][i] = rows_[i].weight.template estimate<Estimate>();
    }
    for (std::size_t tier = 1; tier < height_; ++tier) {
      begin /= kDieFaces;
      end = nodes_for(end);
      for (std::size_t i = begin; i < end; ++i) {
        tiers_[tier][i] = sum_of(node(tier - 1, i));
      }
    }
    total_ = sum_of(node(height_ - 1, 0));
  }

  // The index of a row, which stays in the pool. The pool is not empty.
  template <class Coin>
  std::size_t choose(Coin& coin) const {
    std::size_t index;
    choose_many({&index, 1}, coin);
    return index;
  }

  // Independent choices, which go down the tree side by side.
  template <class Coin>
  void choose_many(std::span<std::size_t> indexes, Coin& coin) const {
    std::fill(indexes.begin(), indexes.end(), 0);
    for (std::size_t tier = height_; tier-- > 0;) {
      for (std::size_t& index : indexes) {
        const auto add_children = [this, tier, &index](std::span<ExactSum> shares) {
          const std::size_t rows_per_child = std::size_t{1} << (3 * tier);
          for (std::size_t child = 0; child < kDieFaces; ++child) {
            const std::size_t first = (index * kDieFaces + child) * rows_per_child;
            add_exact(first, first + rows_per_child, shares[child]);
          }
        };
        index = index * kDieFaces + coin.roll(node(tier, index), additions(), add_children);
        __builtin_prefetch(tier > 0 ? static_cast<const void*>(node(tier - 1, index))
                                    : &rows_[index]);
      }
    }
  }

 private:
  static_assert(kDieFaces == 8);
  static constexpr std::size_t kAdditionsPerTier = 3;
  static constexpr std::size_t kMaxHeight = 11;  // 8^11 > Array's kMaxSize
  static constexpr std::size_t kCacheLine = 64;

  static std::size_t nodes_for(std::size_t width) {
    return std::max<std::size_t>((width + kDieFaces - 1) / kDieFaces, 1);
  }

  static Estimate sum_of(const Estimate* child) {
    return ((child[0] + child[4]) + (child[2] + child[6])) +
           ((child[1] + child[5]) + (child[3] + child[7]));
  }

  const Estimate* node(std::size_t tier, std::size_t index) const {
    return tiers_[tier] + index * kDieFaces;
  }

  void lay_out_tiers() {
    std::array<std::size_t, kMaxHeight> offsets{};
    std::size_t size = 0;
    std::size_t width = rows_.size();
    do {
      width = nodes_for(width);
      offsets[height_++] = size;
      size += width * kDieFaces;
    } while (width > 1);

    // A node that starts a cache line costs one miss and not two.
    storage_.resize(size + kCacheLine / sizeof(Estimate));
    const std::size_t misalignment =
        -reinterpret_cast<std::uintptr_t>(storage_.data()) % kCacheLine;
    for (std::size_t tier = 0; tier < height_; ++tier) {
      tiers_[tier] = storage_.data() + misalignment / sizeof(Estimate) + offsets[tier];
    }
  }

  template <class EstimateAt>
  void fill_tier(std::size_t tier, std::size_t width, EstimateAt estimate_at) {
    Estimate* entries = tiers_[tier];
    host::for_each_stretch(width, [&](std::size_t begin, std::size_t end) {
      for (std::size_t i = begin; i < end; ++i) {
        entries[i] = estimate_at(i);
      }
    });
    std::fill(entries + width, entries + nodes_for(width) * kDieFaces, Estimate{});
  }

  void set(std::size_t index, Estimate estimate) {
    for (std::size_t tier = 0; tier < height_; ++tier) {
      tiers_[tier][index] = estimate;
      index /= kDieFaces;
      estimate = sum_of(node(tier, index));
    }
    total_ = estimate;
  }

  void add_exact(std::size_t begin, std::size_t end, ExactSum& sum) const {
    end = std::min(end, rows_.size());
    sum.add_many(end - std::min(begin, end), [&](std::size_t i) {
      return contains(begin + i) ? rows_[begin + i].weight : Weight();
    });
  }

  std::span<const Row<Value>> rows_;
  Array<Estimate> storage_;
  std::array<Estimate*, kMaxHeight> tiers_{};  // tier 0 has an entry for each row
  std::size_t height_ = 0;
  Estimate total_{};
};

// For rows that are not all known beforehand.
template <class Value>
using AnyPool = std::variant<Pool<double, Value>, Pool<WideFloat, Value>>;

template <class Value>
AnyPool<Value> pool_over(const Array<Row<Value>>& rows) {
  bool all_moderate = true;
  for (std::size_t i = 0; i < rows.size() && all_moderate; ++i) {
    all_moderate = rows[i].weight.is_zero() || rows[i].weight.is_moderate();
    host::check_for_cancel_at(i);
  }
  return with_estimate_type(all_moderate, [&]<class Estimate>(Estimate) {
    return AnyPool<Value>(Pool<Estimate, Value>(rows.view(), PoolStart::kFull));
  });
}

// Every other row of positive weight is in the pool already.
template <class Value>
void insert_into(AnyPool<Value>& pool, const Array<Row<Value>>& rows, std::size_t index) {
  if (std::holds_alternative<Pool<double, Value>>(pool) && !rows[index].weight.is_moderate()) {
    pool = pool_over(rows);
  } else {
    std::visit([index](auto& either) { either.insert(index); }, pool);
  }
}

}  // namespace cascade

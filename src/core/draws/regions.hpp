// The one way to draw a row without reading all of them.
//
// The rows still to be drawn are divided into regions. Each has a capacity, which is the most rows
// that it can hold, and a ceiling for their weights. Its bound is the product of the two.
//
// A try chooses a region in proportion to its bound, and one of the rows that it has room for. It
// follows that room down, from a run of items to one item and into the item's parts, and misses if
// the room is empty. Wherever it learns a lower ceiling it goes on with probability (new ceiling) /
// (old ceiling), and at a row with probability weight / ceiling. Those ratios cancel, so with Z the
// total bound, a try draws a row of weight w with probability w / Z. The hits are therefore the
// sample, and what is done between two tries may depend on anything seen so far.
//
// All that a try has opened stays open, under its lower ceilings, so Z falls towards the total
// weight.
#pragma once

#include <optional>
#include <stdexcept>

#include "core/draws/region_pool.hpp"

namespace cascade {

// The table has broken the contract in items.hpp.
struct BrokenBound : std::logic_error {
  using std::logic_error::logic_error;
};

// The weight is borrowed from the Regions.
struct PlacedRow {
  Place place;
  Weight weight;
};

class Regions final : Parts {
 public:
  Regions() = default;
  Regions(const Regions&) = delete;
  Regions& operator=(const Regions&) = delete;
  ~Regions() {
    for (const PlacedRow& row : rows_) {
      row.weight.release();
    }
  }

  // Adds a table's rows. They are opened only as far as their ceilings need.
  void add_table(Items& items) {
    put({&items, 0, items.size(), Ceiling::none()});
    pool_.settle();
  }

  // No try may be made while a region has no bound.
  bool are_bounded() const { return unbounded_.empty(); }

  // Opens one such region a little.
  void open_unbounded() {
    const Region region = unbounded_[unbounded_.size() - 1];
    unbounded_.resize(unbounded_.size() - 1);
    if (region.count == 1) {
      parts_.resize(0);
      region.items->open(region.first, *this);
      for (Region part : parts_) {
        part.ceiling = region.ceiling;
        put(part);
      }
    } else {
      // It is nearly always an item at one end that has no ceiling.
      const std::uint32_t middle = region.count - 2;
      put(slice(region, 0, 1));
      put(slice(region, 1, middle / 2));
      put(slice(region, 1 + middle / 2, middle - middle / 2));
      put(slice(region, region.count - 1, 1));
    }
    pool_.settle();
  }

  // The regions that have bounds.
  const RegionPool& pool() const { return pool_; }

  // If not, and the pool is empty, then every row has been drawn.
  bool may_have_weightless_rows() const { return may_have_weightless_rows_; }

  // The pool is not empty. A row that is drawn leaves it.
  template <class Coin>
  std::optional<PlacedRow> try_once(Coin& coin) {
    assert(are_bounded());
    std::optional<Region> region = pool_.take(coin);
    while (region && !region->is_row()) {
      region = descend(*region, coin);
    }
    const bool is_hit = region && takes_row(*region, coin);
    if (region && !is_hit) {
      put(*region);
    }
    pool_.settle();
    return is_hit ? std::optional(rows_[region->first]) : std::nullopt;
  }

 private:
  void add(Items& items) override {
    if (items.size() > 0) {
      parts_.push_back({&items, 0, items.size(), {}});
    }
  }

  void add_row(Place place, OwnedWeight weight) override {
    if (weight.get().is_zero()) {
      may_have_weightless_rows_ = true;
      return;
    }
    rows_.push_back({place, weight.get()});
    weight.take();
    parts_.push_back({nullptr, static_cast<std::uint32_t>(rows_.size() - 1), 1, {}});
  }

  static Region slice(const Region& region, std::uint32_t offset, std::uint32_t count) {
    return {region.items, region.first + offset, count, region.ceiling};
  }

  // Its own ceiling, unless the one that it has inherited is lower.
  Ceiling lowest_ceiling(const Region& region) const {
    if (!region.is_row()) {
      return std::min(region.ceiling, region.items->ceiling(region.first, region.count));
    }
    const Weight weight = rows_[region.first].weight;
    const Ceiling own = Ceiling::of(weight);
    if (own <= region.ceiling) {
      return own;
    }
    // A decimal's own ceiling allows for the error of its estimate, and so may be a step too high.
    if (weight.is_binary() || Ceiling::at_least(weight.estimate<WideFloat>() *
                                                WideFloat::of(1 - 0x1p-30)) > region.ceiling) {
      throw BrokenBound("a weight is above its ceiling");
    }
    return region.ceiling;
  }

  void put(Region region) {
    if (region.count > 0) {
      region.ceiling = lowest_ceiling(region);
      put_as_it_is(region);
    }
  }

  void put_as_it_is(const Region& region) {
    if (region.ceiling.is_zero()) {
      may_have_weightless_rows_ = true;
    } else if (region.ceiling.is_none() || region.capacity() > Ceiling::kMostRows) {
      unbounded_.push_back(region);
    } else {
      pool_.add(region);
    }
  }

  // The part in which the try goes on, with the ceiling of its item. All else goes to the pool.
  template <class Coin>
  std::optional<Region> descend(const Region& run, Coin& coin) {
    const auto chosen = static_cast<std::uint32_t>(coin.below(run.count));
    put(slice(run, 0, chosen));
    put(slice(run, chosen + 1, run.count - chosen - 1));
    Region item = slice(run, chosen, 1);
    item.ceiling = lowest_ceiling(item);
    if (!passes_under(item.ceiling, run.ceiling, coin)) {
      put_as_it_is(item);
      return std::nullopt;
    }
    open_to_fit(item);
    std::optional<Region> next;
    std::uint64_t room = parts_.empty() ? 0 : coin.below(item.capacity());
    for (Region part : parts_) {
      part.ceiling = item.ceiling;
      if (!next && room < part.capacity()) {
        next = part;
      } else {
        room -= part.capacity();
        put(part);
      }
    }
    return next;
  }

  // After a page has split, an item's parts may have more room than it has. Its rows still fit, so
  // opening the parts further must make the parts fit.
  void open_to_fit(const Region& item) {
    parts_.resize(0);
    item.items->open(item.first, *this);
    std::uint64_t room = 0;
    for (std::size_t counted = 0, next = 0;;) {
      for (; counted < parts_.size(); ++counted) {
        room += parts_[counted].capacity();
      }
      if (room <= item.capacity()) {
        return;
      }
      while (next < parts_.size() && (parts_[next].is_row() || parts_[next].count == 0)) {
        ++next;
      }
      if (next == parts_.size()) {
        throw BrokenBound("a part of an index holds more rows than it has room for");
      }
      const Region part = parts_[next];
      parts_[next] = slice(part, 1, part.count - 1);
      room -= part.items->capacity();
      part.items->open(part.first, *this);
      host::check_for_cancel();
    }
  }

  template <class Coin>
  static bool passes_under(Ceiling lower, Ceiling higher, Coin& coin) {
    if (lower == higher || lower.is_zero()) {
      return lower == higher;
    }
    return coin.accept(lower.estimate(), higher.estimate(), 0, [=](std::span<ExactSum> sums) {
      lower.add_to(sums[0]);
      higher.add_to(sums[1]);
    });
  }

  template <class Coin>
  bool takes_row(const Region& row, Coin& coin) const {
    lowest_ceiling(row);  // for its check
    const Weight weight = rows_[row.first].weight;
    return coin.accept(weight.estimate<WideFloat>(), row.ceiling.estimate(), 0,
                       [&](std::span<ExactSum> sums) {
                         sums[0].add(weight);
                         row.ceiling.add_to(sums[1]);
                       });
  }

  RegionPool pool_;
  Array<Region> unbounded_;
  Array<PlacedRow> rows_;
  Array<Region> parts_;  // of the item that is being opened, with no ceilings yet
  bool may_have_weightless_rows_ = false;
};

}  // namespace cascade

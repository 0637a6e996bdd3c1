// An exact sample of a table that has an index on the weight, from a few of its rows.
//
// A try chooses a side in proportion to its total, and then:
//   repeat  takes a row already drawn and still under its cap, by weight. It always succeeds.
//   heavy   takes an entry out of the heavy pool, by weight. It succeeds if that leads to a row.
//   light   takes a slot uniformly. If that holds a row of weight w up to the threshold, it
//           succeeds with probability w / ceiling. The side's total is slots * ceiling.
// A heavy or light try fails on a row that has been drawn. So every eligible row is on just one
// side, and a try succeeds with it with probability w / (the three totals), wherever the walk down
// the index stands. The successes are therefore the sample, and what happens between tries, be it
// walking on or giving up, may depend on anything seen so far.
//
// A Table has parts, each with slots and an index of its own. Its rows are those that the query
// sees. They do not change, and each is in one slot, with one entry that leads to it.
//   size_t parts();
//   size_t number(part);                        by which drawn_slots() names it
//   uint64_t slots(part);                       positive
//   void read_entries(part, count, take);       take(IndexEntry) for the next few, by falling key
//   optional<uint64_t> follow(part, pointer);   the slot of the entry's row, if it has one
//   OwnedWeight weigh(part, slot);              the weight of the slot's row, or zero
//   Value keep_value();                         of the row that either found last
//   Limits limits();                            asked once, when a row is known to exist
//   bool is_worth_a_try(const Probes&);
#pragma once

#include <optional>
#include <set>
#include <vector>

#include "core/cascade/growing_pool.hpp"
#include "core/cascade/replacement.hpp"
#include "core/probes/index_walk.hpp"
#include "core/probes/pace.hpp"

namespace cascade {

struct Limits {
  std::uint64_t k;
  std::uint64_t max_draws;
};

// A slot or an entry's pointer, in one part of a table.
struct Address {
  static constexpr int kPlaceBits = 44;

  std::uint64_t part : 64 - kPlaceBits;
  std::uint64_t place : kPlaceBits;

  std::uint64_t as_word() const { return std::uint64_t{part} << kPlaceBits | place; }
  static Address of_word(std::uint64_t word) {
    return {word >> kPlaceBits, word & ((std::uint64_t{1} << kPlaceBits) - 1)};
  }
  bool operator<(const Address& other) const { return as_word() < other.as_word(); }
};

using Addresses = std::set<Address, std::less<>, HostAllocator<Address>>;

template <class Value, class Pacer = Pace>
class Probes {
 public:
  // The walks stop where they are when they hold `most_entries`. The likely k sets their pace until
  // the true one is known.
  explicit Probes(std::size_t most_entries = Array<Address>::kMaxSize / 2,
                  std::uint64_t likely_k = 1)
      : most_entries_(most_entries), likely_k_(likely_k) {}

  std::uint64_t probes() const { return probes_; }
  std::uint64_t entries() const { return entries_; }
  const std::optional<Limits>& limits() const { return limits_; }
  const Addresses& drawn_slots() const { return drawn_slots_; }

  // The sample so far, as indexes into rows(), which have no weights.
  std::span<const std::uint32_t> draws() const { return draws_.view(); }
  std::span<const Row<Value>> rows() const { return rows_.view(); }

  // Once run() has begun, whether no row of positive weight is left to draw.
  bool has_run_out() const { return repeats_.empty() && heavy_.empty() && light_.empty(); }

  // False if it gave up, or found no row. If there are draws then, finish() completes the sample.
  template <class Table, class Coin>
  bool run(Table& table, Coin& coin) {
    for (std::size_t part = walks_.size(); part < table.parts(); ++part) {
      walks_.emplace_back(table.slots(part));
      light_.add(part, {});
      pace_.add_part();
      walk_on(table, part, 1);
    }
    while (!limits_ || draws_.size() < limits_->k) {
      if (has_run_out()) {
        return limits_.has_value();
      }
      if (!table.is_worth_a_try(*this)) {
        return false;
      }
      try_once(table, coin);
      host::check_for_cancel();
    }
    draws_.resize(limits_->k);
    return true;
  }

  // After run() has succeeded, it may be asked to go on to a larger k. The table's walks have
  // stopped meanwhile, as IndexWalk::note_restart() has it.
  void extend(std::uint64_t k) {
    limits_->k = k;
    for (IndexWalk& walk : walks_) {
      walk.note_restart();
    }
  }

  // For a row that has been drawn in some other way.
  void note_drawn(Address slot) { drawn_slots_.insert(slot); }

  // `undrawn` is a settled sample of the rows not in drawn_slots(), with a level for each draw that
  // is still to come. Its values must outlive rows().
  template <class Coin>
  void finish(UnitReservoirs<Value> undrawn, Coin& coin) {
    DrawnSide<WideFloat, Value> fresh(undrawn);
    while (draws_.size() < limits_->k && !(repeats_.empty() && fresh.empty())) {
      if (comes_from_first(repeats_, fresh, coin)) {
        draw_again(coin);
      } else {
        draw_first_time(undrawn.rows[fresh.draw()]);
      }
      host::check_for_cancel_at(draws_.size());
    }
  }

 private:
  enum Side { kRepeat, kHeavy, kLight };

  struct Repeat {
    std::uint32_t row;
    std::uint64_t draws;
  };

  template <class Table, class Coin>
  void try_once(Table& table, Coin& coin) {
    const WideFloat totals[kDieFaces] = {repeats_.total(), heavy_.total(), light_.total()};
    const std::size_t additions =
        std::max({repeats_.additions(), heavy_.additions(), light_.additions()});
    const std::size_t side = coin.roll(totals, additions, [this](std::span<ExactSum> shares) {
      repeats_.add_exact_total(shares[kRepeat]);
      heavy_.add_exact_total(shares[kHeavy]);
      light_.add_exact_total(shares[kLight]);
    });
    if (side == kRepeat) {
      return draw_again(coin);
    }
    ++probes_;
    if (side == kHeavy) {
      return try_heavy(table, coin);
    }
    const std::size_t part = light_.choose(coin);
    if (!try_light(table, part, coin)) {
      walk_after_miss(table, part);
    }
  }

  template <class Table, class Coin>
  void try_heavy(Table& table, Coin& coin) {
    const std::size_t index = heavy_.choose(coin);
    const Address entry = heavy_[index];
    const OwnedWeight key = heavy_.reweigh(index, {});
    const std::optional<std::uint64_t> slot = table.follow(entry.part, entry.place);
    const Address found{table.number(entry.part), slot.value_or(0)};
    if (slot && !drawn_slots_.contains(found)) {
      draw_from_table(table, found, key.get());
    }
  }

  template <class Table, class Coin>
  bool try_light(Table& table, std::size_t part, Coin& coin) {
    const IndexWalk& walk = walks_[part];
    const Address slot{table.number(part), coin.below(walk.slots())};
    const OwnedWeight found = table.weigh(part, slot.place);
    const Weight weight = found.get();
    const Weight ceiling = walk.ceiling();
    const auto add_exact = [=](std::span<ExactSum> sums) {
      sums[0].add(weight);
      sums[1].add(ceiling);
    };
    if (weight.is_zero() || std::is_gt(compare(weight, walk.threshold())) ||
        !coin.accept(weight.estimate<WideFloat>(), ceiling.estimate<WideFloat>(), 0, add_exact) ||
        drawn_slots_.contains(slot)) {
      return false;
    }
    draw_from_table(table, slot, weight);
    return true;
  }

  template <class Table>
  void walk_after_miss(Table& table, std::size_t part) {
    const std::size_t held = heavy_.size() + ties_;
    if (held < most_entries_) {
      const std::size_t entries =
          std::min(pace_.entries_after_miss(part, limits_ ? limits_->k - draws_.size() : likely_k_),
                   most_entries_ - held);
      const IndexWalk& walk = walks_[part];
      const WideFloat before = walk.threshold().estimate<WideFloat>();
      const WideFloat share =
          before * WideFloat::of(static_cast<double>(walk.slots())) / light_.total();
      walk_on(table, part, entries);
      pace_.note_walk(part, entries, share, before, walk.threshold().estimate<WideFloat>());
    }
  }

  template <class Table>
  void walk_on(Table& table, std::size_t part, std::size_t entries) {
    IndexWalk& walk = walks_[part];
    const std::size_t were_heavy = heavy_.size();
    const bool is_first = walk.threshold().is_zero();
    ties_ -= walk.ties();
    table.read_entries(part, entries, [&](IndexEntry entry) {
      ++entries_;
      walk.advance(std::move(entry), [&](std::uint64_t pointer, OwnedWeight key) {
        heavy_.append({part, pointer}, std::move(key));
      });
    });
    ties_ += walk.ties();
    if (is_first || heavy_.size() > were_heavy) {
      heavy_.settle();
      light_.reweigh(part, walk.light_total());
    }
  }

  template <class Table>
  void draw_from_table(Table& table, Address slot, Weight weight) {
    const Value value = table.keep_value();
    if (!limits_) {
      limits_ = table.limits();
    }
    drawn_slots_.insert(slot);
    pace_.note_draw();
    draw_first_time({value, weight});
  }

  void draw_first_time(Row<Value> row) {
    const auto index = static_cast<std::uint32_t>(rows_.size());
    rows_.push_back({row.value, Weight()});
    draws_.push_back(index);
    if (limits_->max_draws > 1) {
      repeats_.add({index, 1}, OwnedWeight(row.weight.clone()));
    }
  }

  template <class Coin>
  void draw_again(Coin& coin) {
    const std::size_t index = repeats_.choose(coin);
    draws_.push_back(repeats_[index].row);
    if (++repeats_[index].draws == limits_->max_draws) {
      repeats_.reweigh(index, {});
    }
  }

  std::size_t most_entries_;
  std::uint64_t likely_k_;
  std::size_t ties_ = 0;  // in all walks
  Pacer pace_;
  std::vector<IndexWalk, HostAllocator<IndexWalk>> walks_;
  GrowingPool<Repeat> repeats_;
  GrowingPool<Address> heavy_;
  GrowingPool<std::size_t> light_;  // a row for each part
  std::optional<Limits> limits_;
  Addresses drawn_slots_;
  Array<Row<Value>> rows_;
  Draws draws_;
  std::uint64_t probes_ = 0;
  std::uint64_t entries_ = 0;
};

}  // namespace cascade

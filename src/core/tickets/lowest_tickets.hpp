// The k rows with the lowest tickets, whatever the order in which rows and states arrive. Rows with
// one hash are one row, that with the largest weight. Candidates gather until there are 2k,
// and are then cut back to k, so n rows take O(n + k log k) expected time and O(k) memory.
//
// After an exception it may only be destroyed.
#pragma once

#include <limits>

#include "core/cascade/row.hpp"
#include "core/exact/array.hpp"
#include "core/exact/order.hpp"
#include "core/tickets/equal_hashes.hpp"
#include "core/tickets/near_ties.hpp"

namespace cascade {

// For values that are alike whenever their hashes are.
struct OneSpelling {
  template <class Value>
  bool operator()(Value /*first*/, Value /*second*/) const {
    return false;
  }
};

// Among rows of one hash and one weight, the value that is first in `SpellingOrder` is kept. A
// lighter row cannot have a say, because it may be turned away before the heavier one comes.
template <class Value, class SpellingOrder = OneSpelling>
class LowestTickets {
 public:
  explicit LowestTickets(std::uint64_t k, SpellingOrder spelling_order = {})
      : k_(k), spelling_order_(spelling_order) {}
  LowestTickets(const LowestTickets&) = delete;
  LowestTickets& operator=(const LowestTickets&) = delete;
  ~LowestTickets() {
    for (const Row<Value>& row : rows_) {
      row.weight.release();
    }
  }

  std::uint64_t k() const { return k_; }

  // The candidates. Once settled they are the sample, the lowest ticket first.
  std::span<const Row<Value>> rows() const { return rows_.view(); }
  Ticket ticket(std::size_t index) const { return {marks_[index].hash, rows_[index].weight}; }

  // True of nearly every row, with no logarithm. A product that overflows keeps the row, and one
  // that underflows is far below any positive below_numerator().
  bool surely_loses(const Ticket& ticket) const {
    return ticket.weight.is_moderate() &&
           ticket.below_numerator() > ticket.weight.estimate<double>() * above_last_;
  }

  template <class Keeper>
  void offer(Value value, const Ticket& ticket, Keeper& keeper) {
    if (k_ == 0 || surely_loses(ticket)) {
      return;
    }
    const std::int64_t rank = rank_of(ticket.estimate());
    if (rank - kDoubt > last_rank_) {
      return;
    }
    const std::uint64_t room = k_ + std::max<std::uint64_t>(k_, 4);
    marks_.reserve(marks_.size() + 1, room);
    rows_.reserve(rows_.size() + 1, room);
    rows_.push_back(keep_row<Value>({value, ticket.weight}, keeper));
    marks_.push_back({ticket.hash, rank});
    is_settled_ = false;
    if (rows_.size() >= room) {
      cut_back(false, keeper);
    }
  }

  // More rows may follow.
  template <class Keeper>
  void settle(Keeper& keeper) {
    if (!is_settled_) {
      cut_back(true, keeper);
    }
  }

 private:
  // An estimate as an integer of the same order: its exponent, then kRankBits of its fraction.
  // Ranks more than kDoubt apart have a ratio above 1 + 2^-36, so their tickets are in that order
  // too.
  static constexpr int kRankBits = 43;
  static constexpr std::int64_t kDoubt = 256;

  static std::int64_t rank_of(WideFloat estimate) {
    return estimate.exponent * (std::int64_t{1} << kRankBits) +
           static_cast<std::int64_t>((estimate.mantissa - 1) * power_of_two(kRankBits));
  }

  struct Mark {
    KeyHash hash;
    std::int64_t rank;
  };

  // These are sorted, and not the rows, which a cancel must find whole.
  struct Place {
    std::int64_t rank;
    std::uint32_t index;
  };

  // Of two rows with one hash, the one that stands for both.
  std::uint32_t better_of(std::uint32_t first, std::uint32_t second) const {
    const std::strong_ordering by_weight = compare(rows_[first].weight, rows_[second].weight);
    if (std::is_eq(by_weight)) {
      return spelling_order_(rows_[second].value, rows_[first].value) ? second : first;
    }
    return std::is_gt(by_weight) ? first : second;
  }

  Array<Place> distinct_places() const {
    const Array<bool> is_left = merge_equal_hashes(
        rows_.size(), [this](std::size_t index) -> const KeyHash& { return marks_[index].hash; },
        [this](std::uint32_t first, std::uint32_t second) { return better_of(first, second); });
    Array<Place> places;
    places.reserve(rows_.size());
    for (std::uint32_t index = 0; index < rows_.size(); ++index) {
      if (is_left[index]) {
        places.push_back({marks_[index].rank, index});
      }
      host::check_for_cancel_at(index);
    }
    return places;
  }

  template <class Keeper>
  void cut_back(bool in_order, Keeper& keeper) {
    Array<Place> places = distinct_places();
    std::size_t comparisons = 0;
    const auto precedes = [&](Place a, Place b) {
      host::check_for_cancel_at(comparisons++);
      if (a.rank + kDoubt < b.rank || b.rank + kDoubt < a.rank) [[likely]] {
        return a.rank < b.rank;
      }
      return near_ties_.precedes(ticket(a.index), ticket(b.index));
    };
    if (places.size() >= k_) {
      std::nth_element(places.begin(), places.begin() + k_ - 1, places.end(), precedes);
      places.resize(k_);
      note_last(places[k_ - 1]);
    }
    if (in_order) {
      std::sort(places.begin(), places.end(), precedes);
    }
    keep_only(places, keeper);
    is_settled_ = in_order;
  }

  void note_last(Place last) {
    last_rank_ = last.rank;
    const WideFloat estimate = ticket(last.index).estimate();
    if (estimate.is_moderate()) {
      above_last_ = narrow_to<double>(estimate) * (1 + 0x1p-30);
    }
  }

  template <class Keeper>
  void keep_only(const Array<Place>& places, Keeper& keeper) {
    Array<Row<Value>> rows(places.size());
    Array<Mark> marks(places.size());
    Array<bool> stays(rows_.size(), false);
    for (std::size_t i = 0; i < places.size(); ++i) {
      rows[i] = rows_[places[i].index];
      marks[i] = marks_[places[i].index];
      stays[places[i].index] = true;
      host::check_for_cancel_at(i);
    }
    for (std::size_t i = 0; i < rows_.size(); ++i) {
      if (!stays[i]) {
        drop_row(rows_[i], keeper);
      }
    }
    rows_.resize(std::copy(rows.begin(), rows.end(), rows_.begin()) - rows_.begin());
    marks_.resize(std::copy(marks.begin(), marks.end(), marks_.begin()) - marks_.begin());
  }

  std::uint64_t k_;
  Array<Row<Value>> rows_;
  Array<Mark> marks_;
  // Of the k-th lowest ticket at some time so far. That only falls.
  std::int64_t last_rank_ = INT64_MAX;
  double above_last_ = std::numeric_limits<double>::infinity();
  NearTies near_ties_;
  bool is_settled_ = true;
  SpellingOrder spelling_order_;
};

}  // namespace cascade

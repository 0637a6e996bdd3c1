// The k rows with the lowest tickets, whatever the order in which rows and states arrive. Rows with
// one hash are one row, with the largest of their weights. Candidates gather until there are 2k,
// and are then cut back to k, so n rows take O(n + k log k) expected time and O(k) memory.
//
// After an exception it may only be destroyed.
#pragma once

#include <limits>

#include "core/cascade/row.hpp"
#include "core/exact/array.hpp"
#include "core/exact/order.hpp"
#include "core/tickets/ticket.hpp"

namespace cascade {

template <class Value>
class LowestTickets {
 public:
  explicit LowestTickets(std::uint64_t k) : k_(k) {}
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

  // The heaviest row of each hash.
  Array<Place> distinct_places() const {
    constexpr std::uint32_t kVacant = UINT32_MAX;
    Array<Place> places;
    places.reserve(rows_.size());
    Array<std::uint32_t> table(std::min(2 * rows_.size(), Array<Place>::kMaxSize), kVacant);
    for (std::uint32_t index = 0; index < rows_.size(); ++index) {
      const KeyHash& hash = marks_[index].hash;
      std::size_t at = std::uint64_t{hash.back()} * table.size() >> 32;
      while (table[at] != kVacant && marks_[places[table[at]].index].hash != hash) {
        at = at + 1 < table.size() ? at + 1 : 0;
      }
      if (table[at] == kVacant) {
        table[at] = static_cast<std::uint32_t>(places.size());
        places.push_back({marks_[index].rank, index});
      } else if (std::is_gt(compare(rows_[index].weight, rows_[places[table[at]].index].weight))) {
        places[table[at]] = {marks_[index].rank, index};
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
      return precedes_exactly(ticket(a.index), ticket(b.index));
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
  bool is_settled_ = true;
};

}  // namespace cascade

// The rows that a rule takes when it meets them in the order of their tickets, whatever the order
// in which rows and states arrive. Candidates gather, and are cut back by the rule when they have
// doubled. A Rule must never want a row again that it has once left out, however many more come.
//   bool refuses(value)                whatever its ticket, and whatever other rows come
//   size_t room(kept)                  how many candidates may gather
//   bool cut(candidates, places, in_order)
// The last leaves in `places` those that it keeps, sorted if `in_order`. It returns true if no
// ticket above the last of them can matter.
//
// After an exception it may only be destroyed.
#pragma once

#include <functional>

#include "core/cascade/row.hpp"
#include "core/tickets/first_keys.hpp"
#include "core/tickets/near_ties.hpp"

namespace cascade {

template <class Value, class Rule = FirstKeys>
class LowestTickets {
 public:
  explicit LowestTickets(Rule rule) : rule_(std::move(rule)) {}
  LowestTickets(const LowestTickets&) = delete;
  LowestTickets& operator=(const LowestTickets&) = delete;
  ~LowestTickets() {
    for (const Row<Value>& row : rows_) {
      row.weight.release();
    }
  }

  const Rule& rule() const { return rule_; }

  // The candidates. Once settled they are what the rule keeps, the lowest ticket first.
  std::span<const Row<Value>> rows() const { return rows_.view(); }
  const KeyHash& hash(std::size_t index) const { return marks_[index].hash; }
  Ticket ticket(std::size_t index) const { return {hash(index), rows_[index].weight}; }

  // Nearly every row is stopped by this, with no logarithm.
  TicketBar bar() const { return bar_; }
  bool surely_loses(const Ticket& ticket) const {
    return ticket.weight.is_moderate() &&
           bar_.stops(ticket.hash[0], ticket.weight.estimate<double>());
  }

  template <class Keeper>
  void offer(Value value, const Ticket& ticket, Keeper& keeper) {
    if (surely_loses(ticket) || rule_.refuses(value)) {
      return;
    }
    const std::int64_t rank = rank_of(ticket.estimate());
    if (rank - kDoubt > last_rank_) {
      return;
    }
    const std::uint64_t room = rule_.room(kept_);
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

  // For the rule: the true order of two places.
  auto order() {
    return [this, comparisons = std::size_t{0}](TicketPlace a, TicketPlace b) mutable {
      host::check_for_cancel_at(comparisons++);
      if (a.rank + kDoubt < b.rank || b.rank + kDoubt < a.rank) [[likely]] {
        return a.rank < b.rank;
      }
      return near_ties_.precedes(ticket(a.index), ticket(b.index));
    };
  }

  void sort(Array<TicketPlace>& places) {
    auto precedes = order();
    std::sort(places.begin(), places.end(), std::ref(precedes));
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

  template <class Keeper>
  void cut_back(bool in_order, Keeper& keeper) {
    Array<TicketPlace> places(rows_.size());
    for (std::uint32_t index = 0; index < rows_.size(); ++index) {
      places[index] = {marks_[index].rank, index};
    }
    if (rule_.cut(*this, places, in_order)) {
      const TicketPlace last = places[places.size() - 1];
      last_rank_ = last.rank;
      bar_.lower_to(ticket(last.index));
    }
    keep_only(places, keeper);
    kept_ = static_cast<std::uint32_t>(places.size());
    is_settled_ = in_order;
  }

  template <class Keeper>
  void keep_only(const Array<TicketPlace>& places, Keeper& keeper) {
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

  Rule rule_;
  Array<Row<Value>> rows_;
  Array<Mark> marks_;
  // Of the last ticket that could matter, at some time so far. That only falls.
  std::int64_t last_rank_ = INT64_MAX;
  TicketBar bar_;
  NearTies near_ties_;
  std::uint32_t kept_ = 0;
  bool is_settled_ = true;
};

}  // namespace cascade

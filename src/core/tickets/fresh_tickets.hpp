// A random sample under a Quota or a Budget. Each row gets a fresh ticket, of which only the first
// word is drawn unless that leaves the row a chance.
#pragma once

#include "core/tickets/lowest_tickets.hpp"
#include "core/tickets/rank.hpp"

namespace cascade {

template <class Value, class Rule>
class FreshTickets : public LowestTickets<Value, Rule> {
 public:
  // The generator may be null if no fresh row will come.
  FreshTickets(Rule rule, Generator* bits)
      : LowestTickets<Value, Rule>(std::move(rule)), bits_(bits) {
    if (bits != nullptr) {
      draw_word();
    }
  }

  // Does just what offer_fresh() would, for a row that loses at once. Otherwise it returns false,
  // and the row must be offered, since its word has been looked at. `weight` may be any number, and
  // get_value() has only to say what the rule asks.
  template <class GetValue>
  bool try_pass_over(double weight, GetValue get_value) {
    if (!(weight > 0 && weight <= std::numeric_limits<double>::max()) ||
        !(this->bar().stops(word_, weight) ||
          this->rule().bar_for(get_value()).stops(word_, weight))) {
      return false;
    }
    draw_word();
    return true;
  }

  // The weight is positive.
  template <class Keeper>
  void offer_fresh(Value value, Weight weight, Keeper& keeper) {
    if (weight.is_moderate() && try_pass_over(weight.estimate<double>(), [&] { return value; })) {
      return;
    }
    Ticket ticket{random_hash(*bits_), weight};
    ticket.hash[0] = word_;
    draw_word();
    this->offer(value, ticket, keeper);
  }

  // Takes in the candidates of another, of other rows, under the same rule.
  template <class Keeper>
  void merge(const FreshTickets& other, Keeper& keeper) {
    for (std::size_t i = 0; i < other.rows().size(); ++i) {
      this->offer(other.rows()[i].value, other.ticket(i), keeper);
      host::check_for_cancel_at(i);
    }
  }

  // Once settled, in draw order.
  std::span<const Row<Value>> sample() const {
    return this->rows().first(this->rule().sample_size(this->rows().size()));
  }

 private:
  void draw_word() { word_ = static_cast<std::uint32_t>((*bits_)() >> 32); }

  Generator* bits_;
  std::uint32_t word_ = 0;  // the first of the next row's H
};

}  // namespace cascade

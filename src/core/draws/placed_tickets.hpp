// Tickets for the rows that tries have not drawn. A row's ticket follows from its place and a
// random key, so every process, every plan and every batch gives it the same one.
#pragma once

#include "core/draws/clock.hpp"
#include "core/tickets/bar.hpp"
#include "core/tickets/rank.hpp"

namespace cascade {

// This is plain data.
struct PlacedTickets {
  Generator::Words key;
  Moment start;  // all tickets are later

  // Places that differ only in so many low bits share a SplitMix64 stream, and so half of the work.
  static constexpr int kNeighbourBits = 12;
  std::uint64_t stream_of(Place place) const {
    return Generator::scramble((place >> kNeighbourBits) ^ key[0]) + key[1];
  }

  // The first word of an H that is no higher than the ticket's. Most rows need no more.
  static std::uint32_t first_word(std::uint64_t stream, Place place) {
    const std::uint64_t step = place % (1 << kNeighbourBits) * Generator::kGoldenRatio;
    return static_cast<std::uint32_t>(Generator::scramble(stream + step) >> 32);
  }
  std::uint32_t first_word(Place place) const { return first_word(stream_of(place), place); }

  // A fresh ticket that is later than the start has the right law as it is.
  Ticket ticket(Place place, Weight positive) const {
    Generator bits = Generator::keyed({key[0], key[1], key[2] ^ place, key[3]});
    Ticket fresh{random_hash(bits), positive};
    fresh.hash[0] = first_word(place);
    if (start.has_passed(fresh)) {
      fresh.hash = start.hash_after({random_hash(bits), positive});
    }
    return fresh;
  }
};

// Tells of most tickets that they are not among the lowest few of a stream.
class LowestPrefixes {
 public:
  // It keeps eight bytes for each. A count of zero stands for all tickets.
  explicit LowestPrefixes(std::size_t count) : count_(count) {}

  bool is_full() const { return count_ > 0 && heap_.size() == count_; }
  const TicketBar& bar() const { return bar_; }
  bool excludes(std::uint64_t prefix) const { return is_full() && prefix > heap_[0]; }

  // For a ticket that it does not exclude.
  void add(std::uint64_t prefix) {
    if (count_ == 0) {
      return;
    }
    if (is_full()) {
      std::pop_heap(heap_.begin(), heap_.end());
      heap_.resize(count_ - 1);
    }
    heap_.reserve(heap_.size() + 1, count_);
    heap_.push_back(prefix);
    std::push_heap(heap_.begin(), heap_.end());
    if (is_full()) {
      bar_.lower_to(above_prefix(heap_[0]));
    }
  }

 private:
  std::size_t count_;
  Array<std::uint64_t> heap_;
  TicketBar bar_;
};

}  // namespace cascade

// Gives real ranks to rows that are drawn by tries.
//
// Let tries come at random times, at a rate equal to the total bound Z. A try draws a row of weight
// w with probability w / Z, so that row is drawn at the rate w, whatever happens to the others. The
// times of the draws are therefore independent exponentials with the weights as their rates, just
// as fresh ranks are. An exponential has no memory, so a row that is not drawn by the time T has
// the rank T plus a fresh one.
#pragma once

#include "core/draws/region_pool.hpp"
#include "core/exact/generator.hpp"
#include "core/tickets/ticket.hpp"

namespace cascade {

// A time, as plain data: words * 2^exponent, with the most significant word first.
struct Moment {
  std::array<std::uint64_t, 6> words{};
  int exponent = 0;

  bool is_zero() const { return words == decltype(words){}; }
  WideFloat estimate() const;

  // Adds a standard exponential, divided by 2^rate_exponent.
  void add_exponential(int rate_exponent, Generator& bits);

  // The H of the ticket that is this much later than `ticket`, and has the same weight.
  KeyHash hash_after(const Ticket& ticket) const;

  // The H of a ticket of that weight at this very time.
  KeyHash hash_at(Weight weight) const { return hash_after({KeyHash{}, weight}); }

  // Whether the ticket is no later than this.
  bool has_passed(const Ticket& ticket) const;
};

class Clock {
 public:
  // Its bits are its own, so that running it changes no draw.
  explicit Clock(const Generator& bits) : bits_(bits) {}

  const Moment& now() const { return now_; }

  // Moves on to the next try. To spare dividing by Z, events come at a higher rate that is a power
  // of two, and each is a try with probability Z / (that rate).
  void wait_for_try(const RegionPool& pool) {
    const int rate_exponent = pool.total().exponent_above();
    const auto add_exact = [&](std::span<ExactSum> sums) {
      pool.add_exact_total(sums[0]);
      sums[1].add_binary({1, rate_exponent});
    };
    Coin coin(bits_);
    do {
      now_.add_exponential(rate_exponent, bits_);
    } while (!coin.accept(pool.total(), WideFloat{1, rate_exponent}, RegionPool::additions(),
                          add_exact));
  }

 private:
  Generator bits_;
  Moment now_;
};

}  // namespace cascade

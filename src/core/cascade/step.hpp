// One row against the reservoirs. Reservoir i, of total W(i), would take a row of weight w with
// probability p(i) = w / (w + W(i)), and the row goes to the first that would. This is the merge
// rule with one row on the other side. Both functions return that level, or reservoirs.size() if
// the row passes them all. They work from the last level up, summing the totals on the way.
#pragma once

#include "core/cascade/gate.hpp"
#include "core/cascade/reservoirs.hpp"
#include "core/exact/coin.hpp"

namespace cascade {

template <class Estimate, class Value>
class Step {
 public:
  Step(UnitReservoirs<Value> reservoirs, WideFloat tail, Weight weight)
      : reservoirs_(reservoirs),
        weight_(weight),
        estimate_(weight.estimate<Estimate>()),
        level_(reservoirs.size()),
        total_(narrow_to<Estimate>(tail)) {}

  // Asks every reservoir.
  template <class Coin>
  std::size_t take(Coin& coin) {
    std::size_t first = reservoirs_.size();
    while (level_ > 0) {
      --level_;
      total_ = total_ + held_at(level_);
      first = would_take(coin, 0) ? level_ : first;
    }
    return first;
  }

  // For a light row, which has come through a gate that opens with probability 2^-gate_bits.
  // With b = level_bits(k), "light" means w * 2^(gate_bits + b) <= tail.
  //
  // Name one level i with b fair bits, accept with probability p(i) * 2^(gate_bits + b), and then
  // require that no earlier reservoir would take the row. With the gate, level i comes out with
  // probability p(i) * (1 - p(i - 1)) * ... * (1 - p(0)), just as in take(). Yet a row that the
  // gate stops costs O(1).
  template <class Coin>
  std::size_t take_after_gate(int gate_bits, Coin& coin) {
    const std::size_t none = reservoirs_.size();
    const int bits = level_bits(reservoirs_.size());
    const std::size_t named = coin.uniform_bits(bits);
    if (named >= none) {
      return none;
    }
    move_up_to(named);
    const int zero_bits = gate_bits + bits;
    if (!would_take(coin, zero_bits) || any_earlier_would_take(coin, zero_bits)) {
      return none;
    }
    return named;
  }

 private:
  // Every p(i) is at most 2^-zero_bits. So a level need only be asked with probability 2^-s, for an
  // s up to zero_bits, if it then takes the row with probability p(i) * 2^s.
  template <class Coin>
  bool any_earlier_would_take(Coin& coin, int zero_bits) {
    const int skip_bits = std::min(zero_bits, kMaxSkipBits);
    for (std::size_t turn = 0; level_ > 0; ++turn) {
      const auto skipped = static_cast<std::size_t>(coin.misses_before_all_zero(skip_bits));
      if (skipped >= level_) {
        break;
      }
      move_up_to(level_ - 1 - skipped);
      if (would_take(coin, skip_bits)) {
        return true;
      }
      host::check_for_cancel_at(turn);
    }
    return false;
  }

  // Weights are added in pairs first, so that fewer additions wait for the one before.
  void move_up_to(std::size_t level) {
    host::for_each_stretch(level_ - level, [&](std::size_t begin, std::size_t end) {
      Estimate sum{};
      std::size_t i = level + begin;
      for (; i + 1 < level + end; i += 2) {
        sum = sum + (held_at(i) + held_at(i + 1));
      }
      total_ = total_ + (i < level + end ? sum + held_at(i) : sum);
    });
    level_ = level;
  }

  Estimate held_at(std::size_t level) const {
    return reservoirs_.rows[level].weight.template estimate<Estimate>();
  }

  template <class Coin>
  bool would_take(Coin& coin, int zero_bits) const {
    const auto add_exact = [this](std::span<ExactSum> shares) {
      shares[0].add(weight_);
      reservoirs_.add_total(level_, shares[1]);
    };
    return coin.flip(estimate_, total_, reservoirs_.size(), add_exact, zero_bits);
  }

  UnitReservoirs<Value> reservoirs_;
  Weight weight_;
  Estimate estimate_;
  std::size_t level_;
  Estimate total_;  // of the reservoir at level_
};

}  // namespace cascade

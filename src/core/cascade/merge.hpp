// The merge rule. Take two disjoint sets of rows, each able to give its rows in sample order. The
// next row of a sample of their union comes from each with probability in proportion to the weight
// left there, and given the side, it is that side's next row.
//
// A side is a Pool, which draws its next row on demand, or a DrawnSide, whose order is known.
#pragma once

#include "core/cascade/reservoirs.hpp"
#include "core/exact/array.hpp"

namespace cascade {

// Reservoirs read from the top: the weight left after i rows is the total of reservoir i.
template <class Estimate, class Value>
class DrawnSide {
 public:
  explicit DrawnSide(UnitReservoirs<Value> reservoirs)
      : reservoirs_(reservoirs), totals_(reservoirs.size() + 1) {
    const std::size_t size = reservoirs.size();
    Estimate* totals = totals_.data();
    totals[size] = narrow_to<Estimate>(reservoirs.tail.estimate());
    host::for_each_stretch(size, [&](std::size_t begin, std::size_t end) {
      Estimate total = totals[size - begin];
      for (std::size_t level = size - begin; level-- > size - end;) {
        total = total + reservoirs.rows[level].weight.template estimate<Estimate>();
        totals[level] = total;
      }
    });
  }

  bool empty() const { return is_zero(total()); }
  Estimate total() const { return totals_[drawn_]; }
  std::size_t additions() const { return reservoirs_.size(); }
  void add_exact_total(ExactSum& sum) const { reservoirs_.add_total(drawn_, sum); }
  std::size_t drawn() const { return drawn_; }

  // Draws the next `count` rows, and returns the level of the first.
  std::size_t draw(std::size_t count = 1) {
    assert(drawn_ + count <= reservoirs_.size());
    return std::exchange(drawn_, drawn_ + count);
  }

 private:
  UnitReservoirs<Value> reservoirs_;
  Array<Estimate> totals_;
  std::size_t drawn_ = 0;
};

// Whether the next row comes from `first`. The sides are not both empty. The chance is raised
// by a factor 2^skip_bits, for a caller that asks only that much less often.
template <class First, class Second, class Coin>
bool comes_from_first(const First& first, const Second& second, Coin& coin, int skip_bits = 0) {
  if (first.empty() || second.empty()) {
    return second.empty();
  }
  const auto add_exact = [&](std::span<ExactSum> shares) {
    first.add_exact_total(shares[0]);
    second.add_exact_total(shares[1]);
  };
  return coin.flip(first.total(), second.total(), std::max(first.additions(), second.additions()),
                   add_exact, skip_bits);
}

}  // namespace cascade

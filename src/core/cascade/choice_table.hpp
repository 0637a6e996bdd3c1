// Single draws from rows that never change. It takes one decision of the coin, where a pool takes
// one for each tier, which counts when random bits are dear.
#pragma once

#include "core/cascade/row.hpp"
#include "core/exact/array.hpp"
#include "core/exact/coin.hpp"
#include "core/exact/double_double.hpp"

namespace cascade {

template <class Value>
class ChoiceTable {
 public:
  // Weights may be zero.
  explicit ChoiceTable(std::span<const Row<Value>> rows) : rows_(rows) {
    add_weights(rows, total_);
    if (total_.is_zero()) {
      return;
    }
    const WideFloat total = total_.estimate();
    ends_.resize(rows.size() - 1);
    DoubleDouble end;
    for (std::size_t i = 0; i < ends_.size(); ++i) {
      end = end +
            DoubleDouble{(rows[i].weight.template estimate<WideFloat>() / total).in_units_of(0)};
      ends_[i] = end.high;
      host::check_for_cancel_at(i);
    }
  }

  // The index of a row. Some weight is positive.
  template <class Coin>
  std::size_t choose(Coin& coin) const {
    // Each share is a ratio of two estimates, and adding them costs next to nothing.
    return coin.locate(ends_.view(), 0x1p-37, [this](std::size_t last, Fraction& end) {
      ExactSum weight;
      add_weights(rows_.first(last + 1), weight);
      set_to_ratio(end, weight, total_);
    });
  }

 private:
  std::span<const Row<Value>> rows_;
  ExactSum total_;
  Array<double> ends_;
};

}  // namespace cascade

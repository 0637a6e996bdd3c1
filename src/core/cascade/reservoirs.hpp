// A view of k unit reservoirs in their compact form: the row that each holds, and the tail, which
// is the weight of all rows not held. Reservoir i has been offered every row not held above it, so
// its total is the tail plus the weights of rows i onwards, and need not be stored.
#pragma once

#include "core/cascade/row.hpp"

namespace cascade {

template <class Value>
struct UnitReservoirs {
  std::span<const Row<Value>> rows;
  const ExactSum& tail;

  std::size_t size() const { return rows.size(); }

  void add_total(std::size_t level, ExactSum& sum) const {
    sum.add(tail);
    add_weights(rows.subspan(level), sum);
  }
};

}  // namespace cascade

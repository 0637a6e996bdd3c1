// A row is a value, which the core never looks into, and its weight.
//
// Rows that are offered stay the caller's. To hold one, the core asks a "keeper" for a copy of the
// value, and hands that copy back when the row can no longer be drawn:
//   Value keep(Value borrowed);
//   void drop(Value kept) noexcept;
// Values still held when their container is destroyed are the keeper's to free.
#pragma once

#include <span>

#include "core/exact/exact_sum.hpp"

namespace cascade {

template <class Value>
struct Row {
  Value value;
  Weight weight;
};

// The keeper of values that own nothing.
struct PlainValues {
  template <class Value>
  static Value keep(Value value) {
    return value;
  }
  template <class Value>
  static void drop(Value /*value*/) noexcept {}
};

template <class Value, class Keeper>
Row<Value> keep_row(Row<Value> borrowed, Keeper& keeper) {
  OwnedWeight weight(borrowed.weight.clone());
  const Value value = keeper.keep(borrowed.value);
  return {value, weight.take()};
}

template <class Value, class Keeper>
void drop_row(Row<Value> kept, Keeper& keeper) noexcept {
  keeper.drop(kept.value);
  kept.weight.release();
}

template <class Value>
void add_weights(std::span<const Row<Value>> rows, ExactSum& sum) {
  sum.add_many(rows.size(), [rows](std::size_t i) { return rows[i].weight; });
}

}  // namespace cascade

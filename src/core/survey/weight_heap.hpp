// A binary heap of rows, the lightest on top. Comparing weights can throw, and the standard heap
// functions would then lose a row. These only swap.
#pragma once

#include "core/cascade/row.hpp"
#include "core/exact/order.hpp"

namespace cascade {

// Takes in the last row.
template <class Value>
void push_onto_heap(std::span<Row<Value>> heap) {
  for (std::size_t at = heap.size() - 1; at > 0; at = (at - 1) / 2) {
    Row<Value>& parent = heap[(at - 1) / 2];
    if (std::is_gteq(compare(heap[at].weight, parent.weight))) {
      return;
    }
    std::swap(heap[at], parent);
  }
}

// Moves the lightest row to the end, and leaves the others a heap.
template <class Value>
void pop_from_heap(std::span<Row<Value>> heap) {
  std::swap(heap.front(), heap.back());
  const std::size_t size = heap.size() - 1;
  const auto is_lighter = [heap](std::size_t first, std::size_t second) {
    return std::is_lt(compare(heap[first].weight, heap[second].weight));
  };
  for (std::size_t at = 0, child = 1; child < size; at = child, child = 2 * at + 1) {
    child += child + 1 < size && is_lighter(child + 1, child) ? 1 : 0;
    if (!is_lighter(child, at)) {
      return;
    }
    std::swap(heap[child], heap[at]);
  }
}

}  // namespace cascade

// Finds the rows that share a hash, in O(n) expected time. Anyone who knows the seed can choose
// keys whose hashes crowd a few buckets, so a bucket is sorted, and the worst case is O(n log n).
#pragma once

#include <numeric>

#include "core/exact/array.hpp"
#include "core/tickets/ticket.hpp"

namespace cascade {

// Folds each set of indexes with one hash_at(index) into one, by survivor = merge(survivor, next),
// which returns either. Says for each index whether it is left.
template <class HashAt, class Merge>
Array<bool> merge_equal_hashes(std::size_t count, HashAt hash_at, Merge merge) {
  // The last word of the hash, because low tickets have low first words.
  struct Entry {
    std::uint32_t word;
    std::uint32_t index;
  };
  const std::size_t buckets = count / 2 + 1;
  const auto bucket_of = [&](std::size_t i) {
    return std::uint64_t{hash_at(i).back()} * buckets >> 32;
  };
  Array<std::uint32_t> starts(buckets + 1, 0);
  for (std::size_t i = 0; i < count; ++i) {
    ++starts[bucket_of(i)];
    host::check_for_cancel_at(i);
  }
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  Array<Entry> entries(count);
  for (std::uint32_t i = 0; i < count; ++i) {
    entries[--starts[bucket_of(i)]] = {hash_at(i).back(), i};
    host::check_for_cancel_at(i);
  }

  std::size_t comparisons = 0;
  const auto precedes = [&](Entry a, Entry b) {
    host::check_for_cancel_at(comparisons++);
    return a.word != b.word ? a.word < b.word : hash_at(a.index) < hash_at(b.index);
  };
  for (std::size_t bucket = 0; bucket < buckets; ++bucket) {
    if (starts[bucket + 1] - starts[bucket] > 1) {
      std::sort(entries.begin() + starts[bucket], entries.begin() + starts[bucket + 1], precedes);
    }
  }

  Array<bool> is_left(count, false);
  for (std::size_t i = 0; i < count;) {
    Entry survivor = entries[i];
    while (++i < count && !precedes(survivor, entries[i])) {
      survivor.index = merge(survivor.index, entries[i].index);
    }
    is_left[survivor.index] = true;
  }
  return is_left;
}

}  // namespace cascade

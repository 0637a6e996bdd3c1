// Where a hash begins its search in an open table whose size is a power of two, and at least two.
#pragma once

#include <bit>
#include <cstdint>

namespace cascade {

inline constexpr std::uint64_t kGoldenMultiplier = 0x9e3779b97f4a7c15;

class BucketOrder {
 public:
  explicit BucketOrder(std::uint64_t buckets = 2)
      : mask_(buckets - 1), shift_(std::countl_zero(mask_)) {}

  // The hash may be as poor as a small integer.
  std::uint64_t first(std::uint64_t hash) const {
    return (hash ^ hash >> 32) * kGoldenMultiplier >> shift_;
  }
  std::uint64_t after(std::uint64_t bucket) const { return (bucket + 1) & mask_; }

 private:
  std::uint64_t mask_;
  int shift_;
};

}  // namespace cascade

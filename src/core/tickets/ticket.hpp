// The ticket of a key, a weight and a seed. This definition is fixed for good:
//
//   S = SHA-256(seed), as 64 lower-case hexadecimal digits
//   H = SHA-256(S followed by the key), as a big-endian integer
//   u = (H + 1/2) / 2^256
//   ticket = -ln(1 - u) / weight, as a real number
//
// For a fair H, rows in order of their tickets are a weighted shuffle (Efraimidis and Spirakis).
#pragma once

#include <optional>

#include "core/exact/sha256.hpp"
#include "core/exact/weight.hpp"

namespace cascade {

using KeyHash = sha256::State;

// S is exactly one block, so it is hashed once.
class TicketSeed {
 public:
  TicketSeed() = default;
  explicit TicketSeed(std::string_view seed);

  KeyHash hash(std::string_view key) const { return sha256::digest(key, after_seed_, 1); }

  // For many short keys, it is quicker to fill a block for each, and then hash those together.
  static bool try_fill(sha256::Block& block, std::string_view key) {
    if (key.size() > sha256::kMostInLastBlock) {
      return false;
    }
    sha256::fill_last_block(block, key, block.size() + key.size());
    return true;
  }
  void hash(std::span<const sha256::Block> blocks, KeyHash* hashes) const {
    sha256::fastest()(after_seed_, blocks, hashes);
  }

  bool operator==(const TicketSeed&) const = default;

 private:
  sha256::State after_seed_{};
};

// The weight is positive, and borrowed.
struct Ticket {
  KeyHash hash;
  Weight weight;

  // Within a factor 1 +- 2^-38 of the truth.
  WideFloat estimate() const;

  // The nearest double, or nothing if that is not a normal one.
  std::optional<double> rounded() const;

  // The same, with no fast path.
  std::optional<double> rounded_slowly() const;
};

}  // namespace cascade

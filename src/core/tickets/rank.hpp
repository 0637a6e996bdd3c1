// A rank is a ticket whose H is random bits. Its prefix orders nearly every pair of ranks, and the
// tickets order the rest.
#pragma once

#include <compare>

#include "core/exact/generator.hpp"
#include "core/tickets/ticket.hpp"

namespace cascade {

inline constexpr int kPrefixBits = 48;

inline KeyHash random_hash(Generator& bits) {
  KeyHash hash;
  for (std::size_t i = 0; i < hash.size(); i += 2) {
    const std::uint64_t word = bits();
    hash[i] = static_cast<std::uint32_t>(word >> 32);
    hash[i + 1] = static_cast<std::uint32_t>(word);
  }
  return hash;
}

// For a ticket of (1 + f) 2^e, with 0 <= f < 1, this is (e + 2^23) 2^24 + floor(f 2^24), exactly.
// So it is the same on every platform, and a lower prefix proves a lower ticket. Indexes hold it,
// and it is fixed for good.
std::uint64_t prefix_of(const Ticket& ticket);

// The same, with no fast path.
std::uint64_t prefix_slowly(const Ticket& ticket);

// A number above all tickets that have this prefix.
WideFloat above_prefix(std::uint64_t prefix);

// As real numbers. They are equal only if their hashes are, and the values of their weights.
std::strong_ordering compare(const Ticket& first, const Ticket& second);

}  // namespace cascade

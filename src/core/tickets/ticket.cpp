#include "core/tickets/ticket.hpp"

#include <cmath>

#include "core/tickets/ticket_parts.hpp"

namespace cascade {

TicketSeed::TicketSeed(std::string_view seed) {
  const sha256::State digest = sha256::digest(seed);
  sha256::Block digits;
  for (std::size_t i = 0; i < digits.size(); ++i) {
    digits[i] = "0123456789abcdef"[digest[i / 8] >> (28 - 4 * (i % 8)) & 15];
  }
  sha256::fastest()(sha256::kInitial, {&digits, 1}, &after_seed_);
}

// The words of 1 - u are those of u, inverted. Four words from the first that is not zero are
// enough, with the half after the last of all.
DoubleDouble uniform_of(KeyHash hash, bool complement) {
  std::array<std::uint64_t, 12> words{};
  for (std::size_t i = 0; i < hash.size(); ++i) {
    words[i] = complement ? ~hash[i] : hash[i];
  }
  words[hash.size()] = 0x8000'0000;
  int first = 0;
  while (words[first] == 0) {
    ++first;
  }
  const auto pair_at = [&](int i) {
    return DoubleDouble::of(words[i] << 32 | words[i + 1]).scaled_by(power_of_two(-32 * (i + 2)));
  };
  return pair_at(first) + pair_at(first + 2);
}

// Neither logarithm magnifies the error of its argument by more than 1.5. The weight's estimate is
// within 2^-39, which leaves the C library room to be wrong by thousands of last places.
WideFloat Ticket::estimate() const {
  const bool is_high = hash[0] >> 31 != 0;
  const double smaller = uniform_of(hash, is_high).high;
  return WideFloat::of(is_high ? -std::log(smaller) : -std::log1p(-smaller)) /
         weight.estimate<WideFloat>();
}

BigInteger scaled_numerator(const KeyHash& hash, unsigned bits) {
  BigInteger complement;
  for (const std::uint32_t word : hash) {
    complement <<= 32;
    complement += ~word;
  }
  complement <<= 1;
  ++complement;
  BigInteger one = 1;
  one <<= 257;
  return scaled_log(one, complement, bits);
}

}  // namespace cascade

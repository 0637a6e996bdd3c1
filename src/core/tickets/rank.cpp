#include "core/tickets/rank.hpp"

#include <cmath>

#include "core/exact/integers.hpp"
#include "core/exact/order.hpp"
#include "core/tickets/near_ties.hpp"
#include "core/tickets/ticket_parts.hpp"

namespace cascade {
namespace {

constexpr int kPrefixFractionBits = 24;
constexpr int kPrefixBias = 1 << 23;

// An estimate's error of 2^-38 is at most 2^15 of its last places. This is twice that.
constexpr std::uint64_t kDoubtfulPlaces = std::uint64_t{1} << 16;

std::uint64_t joined_prefix(int exponent, std::uint64_t leading_bits) {
  return static_cast<std::uint64_t>(exponent + kPrefixBias) << kPrefixFractionBits |
         (leading_bits & ((std::uint64_t{1} << kPrefixFractionBits) - 1));
}

std::uint64_t prefix_of_fraction(BigInteger above, BigInteger below) {
  const int shift = 32 + static_cast<int>(msb(below)) - static_cast<int>(msb(above));
  (shift > 0 ? above : below) <<= std::abs(shift);
  const auto quotient = static_cast<std::uint64_t>(above / below);
  const int top = static_cast<int>(std::bit_width(quotient)) - 1;
  return joined_prefix(top - shift, quotient >> (top - kPrefixFractionBits));
}

// As good as Ticket::estimate(). Unless u is within 2^-11 of an end, the first 53 bits of 1 - u
// give its logarithm to a factor 1 +- 2^-41.
WideFloat quick_estimate(const Ticket& ticket) {
  constexpr std::uint32_t kEnd = 1U << 21;
  if (ticket.hash[0] < kEnd || ticket.hash[0] > ~kEnd || !ticket.weight.is_moderate())
      [[unlikely]] {
    return ticket.estimate();
  }
  const std::uint64_t complement = ~(std::uint64_t{ticket.hash[0]} << 32 | ticket.hash[1]);
  const double uniform = static_cast<double>(static_cast<std::int64_t>(complement >> 11)) * 0x1p-53;
  // The division need not wait for the logarithm.
  const double inverse = -1 / ticket.weight.estimate<double>();
  return WideFloat::of(std::log(uniform) * inverse);
}

constexpr int kDroppedBits = kFractionBits - kPrefixFractionBits;

// Rounding keeps order, so it crosses a step only by landing on it. Inlined into prefix_of(), the
// big integers behind this would take a compiler many minutes.
[[gnu::noinline]] std::uint64_t prefix_by_rounding(const Ticket& ticket) {
  const auto nearest = std::bit_cast<std::uint64_t>(ticket.rounded().value_or(0));
  return nearest % (std::uint64_t{1} << kDroppedBits) == 0
             ? prefix_slowly(ticket)
             : joined_prefix(binary_exponent(std::bit_cast<double>(nearest)),
                             nearest >> kDroppedBits);
}

}  // namespace

[[gnu::flatten]] std::uint64_t prefix_of(const Ticket& ticket) {
  const WideFloat estimate = quick_estimate(ticket);
  const auto places = std::bit_cast<std::uint64_t>(estimate.mantissa);
  if ((places - kDoubtfulPlaces) >> kDroppedBits != (places + kDoubtfulPlaces) >> kDroppedBits)
      [[unlikely]] {
    return prefix_by_rounding(ticket);
  }
  return joined_prefix(estimate.exponent, places >> kDroppedBits);
}

// This ends, because a ticket is irrational.
[[gnu::noinline]] std::uint64_t prefix_slowly(const Ticket& ticket) {
  const auto [weight, one] = in_proportion(ticket.weight, Weight::of(1));
  for (unsigned bits = 64;; bits *= 2) {
    const BigInteger numerator = scaled_numerator(ticket.hash, bits);
    if (numerator.is_zero()) {
      continue;
    }
    const std::uint64_t low = prefix_of_fraction(numerator * one, weight << bits);
    if (low == prefix_of_fraction((numerator + 2) * one, weight << bits)) {
      return low;
    }
  }
}

WideFloat above_prefix(std::uint64_t prefix) {
  constexpr std::uint64_t kOne = std::uint64_t{1} << kPrefixFractionBits;
  const int exponent = static_cast<int>(prefix >> kPrefixFractionBits) - kPrefixBias;
  return WideFloat::of(static_cast<double>(kOne + prefix % kOne + 1),
                       exponent - kPrefixFractionBits);
}

std::strong_ordering compare(const Ticket& first, const Ticket& second) {
  if (first.hash == second.hash) {
    return compare(second.weight, first.weight);
  }
  const WideFloat ratio = quick_estimate(first) / quick_estimate(second);
  const double near_one =
      WideFloat{ratio.mantissa, std::clamp(ratio.exponent, -2, 1)}.in_units_of(0);
  const bool precedes =
      std::abs(near_one - 1) > 0x1p-36 ? near_one < 1 : NearTies().precedes(first, second);
  return precedes ? std::strong_ordering::less : std::strong_ordering::greater;
}

}  // namespace cascade

#include "core/survey/claims.hpp"

#include "core/exact/integers.hpp"
#include "core/exact/order.hpp"

namespace cascade {
namespace {

// Far above the error of two waits, each of which has a share in it twice.
constexpr double kClearLead = 0x1p-78;

template <class Number>
int compare_waits(const Number& share_a, const Claim& a, const Number& share_b, const Claim& b) {
  const auto product = [](const Claim& claim) {
    return Number(claim.held) * (static_cast<std::uint64_t>(claim.held) + 1);
  };
  return Number(product(a) * share_b * share_b).compare(product(b) * share_a * share_a);
}

// The waits nearly tie, so the shares are within a factor 2^64. If both are short and of one radix,
// they are integers of under 128 bits in the smaller of their units, and no memory is needed.
int compare_close_waits(Weight share_a, const Claim& a, Weight share_b, const Claim& b) {
  if (share_a.is_long() || share_b.is_long() || share_a.is_binary() != share_b.is_binary()) {
    host::check_for_cancel();
    const auto [first, second] = in_proportion(share_a, share_b);
    return compare_waits(first, a, second, b);
  }
  using Number = boost::multiprecision::uint512_t;
  const bool is_binary = share_a.is_binary();
  const Scaled first = is_binary ? share_a.as_binary() : share_a.as_short_decimal();
  const Scaled second = is_binary ? share_b.as_binary() : share_b.as_short_decimal();
  const auto aligned = [&](Scaled share) {
    Number number = share.significand;
    for (int i = std::min(first.exponent, second.exponent); i < share.exponent; ++i) {
      number *= is_binary ? 2U : kGroupBase;
    }
    return number;
  };
  return compare_waits(aligned(first), a, aligned(second), b);
}

bool is_stronger(const Claim& a, const Claim& b, std::span<const Stratum> strata) {
  if (const double lead = lead_of(a.wait, b.wait); std::abs(lead) > kClearLead) {
    return lead < 0;
  }
  const Weight share_a = strata[a.stratum].share;
  const Weight share_b = strata[b.stratum].share;
  if (a.held != b.held) {
    const int order = compare_close_waits(share_a, a, share_b, b);
    // Of equal claims, that of the stratum which holds more has the larger share.
    return order != 0 ? order < 0 : a.held > b.held;
  }
  const std::strong_ordering order = compare(share_a, share_b);
  return std::is_neq(order) ? std::is_gt(order) : a.stratum < b.stratum;
}

}  // namespace

void grant_strongest(std::span<Claim> claims, std::size_t count, std::span<const Stratum> strata,
                     std::span<std::int64_t> given) {
  assert(count <= claims.size());
  std::size_t comparisons = 0;
  std::nth_element(claims.begin(), claims.begin() + static_cast<std::ptrdiff_t>(count),
                   claims.end(), [&](const Claim& a, const Claim& b) {
                     host::check_for_cancel_at(comparisons++);
                     return is_stronger(a, b, strata);
                   });
  for (const Claim& claim : claims.first(count)) {
    ++given[claim.stratum];
  }
}

}  // namespace cascade

// Times are kept to 2^-320 of the mean wait for a try, and so a product of a time and a weight that
// is still in play to 2^-320 for each try. That is far finer than a rank's 256 bits.
#include "core/draws/clock.hpp"

#include "core/exact/integers.hpp"

namespace cascade {
namespace {

constexpr int kPlacesOfTime = 320;
constexpr int kBitsOfAMoment = 64 * std::tuple_size_v<decltype(Moment::words)>;
constexpr int kBitsOfAHash = 256;

// For fractions with kPlacesOfTime places, and their products.
using Fixed = boost::multiprecision::number<
    boost::multiprecision::cpp_int_backend<768, 768, boost::multiprecision::unsigned_magnitude,
                                           boost::multiprecision::unchecked, void>,
    boost::multiprecision::et_off>;

template <class Integer, class Words>
Integer from_words(const Words& words) {
  Integer integer;
  import_bits(integer, words.begin(), words.end(), 8 * sizeof words[0]);
  return integer;
}

template <class Words>
Words to_words(const Fixed& integer) {
  constexpr unsigned kWordBits = 8 * sizeof(typename Words::value_type);
  Words words{};
  export_bits(integer, words.rbegin(), kWordBits, false);
  return words;
}

template <class Integer>
Integer shifted(const Integer& integer, int places) {
  return places >= 0 ? integer << places : integer >> -places;
}

// Von Neumann's method. A uniform x starts a falling run of odd length with probability e^-x, and
// each failure adds one to the whole part.
Fixed standard_exponential(Generator& bits) {
  using Uniform = std::array<std::uint64_t, kPlacesOfTime / 64>;
  const auto uniform = [&] { return Uniform{bits(), bits(), bits(), bits(), bits()}; };
  for (std::uint64_t whole = 0;; ++whole) {
    const Uniform first = uniform();
    bool is_odd = true;
    for (Uniform last = first, next; (next = uniform()) < last; last = next) {
      is_odd = !is_odd;
    }
    if (is_odd) {
      return Fixed(whole) << kPlacesOfTime | from_words<Fixed>(first);
    }
  }
}

// e^-x, for x below 256, to within 2^-290.
Fixed exp_of_minus(Fixed x) {
  constexpr int kSmall = kPlacesOfTime - 8;
  const int halvings = x.is_zero() ? 0 : std::max(static_cast<int>(msb(x)) + 1 - kSmall, 0);
  x >>= halvings;
  Fixed sum = Fixed(1) << kPlacesOfTime;
  Fixed term = x;
  for (std::uint32_t n = 1; !term.is_zero(); term = (term * x >> kPlacesOfTime) / ++n) {
    sum = n % 2 == 1 ? sum - term : sum + term;
  }
  for (int i = 0; i < halvings; ++i) {
    sum = sum * sum >> kPlacesOfTime;
  }
  return sum;
}

}  // namespace

WideFloat Moment::estimate() const {
  double sum = 0;
  for (const std::uint64_t word : words) {
    sum = unfused(sum * 0x1p64) + static_cast<double>(word);
  }
  return WideFloat::of(sum, exponent);
}

void Moment::add_exponential(int rate_exponent, Generator& bits) {
  // The unit follows the rate, unless the time would then have too many bits.
  const auto before = from_words<Fixed>(words);
  const int step_unit = -rate_exponent - kPlacesOfTime;
  const int unit =
      before.is_zero()
          ? step_unit
          : std::max(step_unit, exponent + static_cast<int>(msb(before)) + 2 - kBitsOfAMoment);
  words = to_words<decltype(words)>(shifted(before, exponent - unit) +
                                    shifted(standard_exponential(bits), step_unit - unit));
  exponent = unit;
}

// A ticket t has 1 - u = e^(-w t), so a wait of T multiplies 1 - u by e^(-w T).
KeyHash Moment::hash_after(const Ticket& ticket) const {
  BigInteger product = from_words<BigInteger>(words);
  if (ticket.weight.is_binary()) {
    const Scaled binary = ticket.weight.as_binary();
    product = shifted(product * binary.significand, exponent + binary.exponent + kPlacesOfTime);
  } else {
    const auto [weight, one] = in_proportion(ticket.weight, Weight::of(1));
    product = shifted(product * weight, exponent + kPlacesOfTime) / one;
  }
  const Fixed highest = (Fixed(1) << kBitsOfAHash) - 1;
  if (!product.is_zero() && msb(product) >= kPlacesOfTime + 8) {
    return to_words<KeyHash>(highest);
  }
  const Fixed complement = highest - from_words<Fixed>(ticket.hash);
  return to_words<KeyHash>(highest - (complement * exp_of_minus(Fixed(product)) >> kPlacesOfTime));
}

bool Moment::has_passed(const Ticket& ticket) const {
  if (is_zero()) {
    return false;
  }
  const WideFloat ratio = ticket.estimate() / estimate();
  const double near_one =
      WideFloat{ratio.mantissa, std::clamp(ratio.exponent, -2, 1)}.in_units_of(0);
  return std::abs(near_one - 1) > 0x1p-30 ? near_one < 1 : ticket.hash <= hash_at(ticket.weight);
}

}  // namespace cascade

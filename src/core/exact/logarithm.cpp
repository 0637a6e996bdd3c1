#include "core/exact/logarithm.hpp"

namespace cascade {
namespace {

// ln(above / below) = 2 (z + z^3 / 3 + ...), where z = (above - below) / (above + below) is at most
// 1/3. Every step rounds down. A power falls short by less than 9/8, so each of n terms by less
// than 3, and those left out come to less than 2. The result is short by less than 6 n + 4.
BigInteger log_up_to_two(const BigInteger& above, const BigInteger& below, unsigned bits) {
  const BigInteger difference = above - below;
  const BigInteger total = above + below;
  const BigInteger difference_squared = difference * difference;
  const BigInteger total_squared = total * total;
  BigInteger power = difference;
  power <<= bits;
  power /= total;
  BigInteger sum;
  for (std::uint64_t odd = 1; !power.is_zero(); odd += 2) {
    sum += power / odd;
    power *= difference_squared;
    power /= total_squared;
    host::check_for_cancel();
  }
  sum <<= 1;
  return sum;
}

}  // namespace

BigInteger scaled_log(const BigInteger& above, const BigInteger& below, unsigned bits) {
  // There are under 2^31 terms and 1,000 doublings, so together the parts fall short by under 2^44.
  constexpr unsigned kGuardBits = 44;
  unsigned doublings = msb(above) - msb(below);
  BigInteger raised = below;
  raised <<= doublings;
  if (raised > above) {
    raised >>= 1;
    --doublings;
  }
  BigInteger sum = log_up_to_two(above, raised, bits + kGuardBits);
  if (doublings > 0) {
    sum += log_up_to_two(2, 1, bits + kGuardBits) * doublings;
  }
  sum >>= kGuardBits;
  return sum;
}

}  // namespace cascade

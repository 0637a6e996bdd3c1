// Unbounded integers in the host's memory, for the rare work that limbs cannot do.
#pragma once

#include <boost/multiprecision/cpp_int.hpp>

#include "core/exact/host.hpp"
#include "core/exact/limbs.hpp"

namespace cascade {

using BigInteger = boost::multiprecision::number<
    boost::multiprecision::cpp_int_backend<0, 0, boost::multiprecision::signed_magnitude,
                                           boost::multiprecision::unchecked,
                                           HostAllocator<boost::multiprecision::limb_type>>,
    boost::multiprecision::et_off>;

// The limbs as an integer, in units of the lowest limb.
template <class Radix>
BigInteger to_integer(const Limbs<Radix>& limbs) {
  BigInteger integer;
  const std::span<const std::uint64_t> view = limbs.view();
  for (std::size_t i = view.size(); i-- > 0;) {
    if constexpr (std::is_same_v<Radix, BinaryRadix>) {
      integer <<= 64;
    } else {
      integer *= Radix::kBase;
    }
    integer += view[i];
    host::check_for_cancel_at(i);
  }
  return integer;
}

}  // namespace cascade

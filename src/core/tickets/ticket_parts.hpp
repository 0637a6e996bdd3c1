// The numerator of a ticket, for the code that orders tickets and the code that rounds them.
#pragma once

#include "core/exact/double_double.hpp"
#include "core/exact/logarithm.hpp"
#include "core/tickets/ticket.hpp"

namespace cascade {

// u, or 1 - u, to within a factor 1 +- 2^-95.
DoubleDouble uniform_of(KeyHash hash, bool complement);

// An integer X with X <= -ln(1 - u) * 2^bits < X + 2.
BigInteger scaled_numerator(const KeyHash& hash, unsigned bits);

}  // namespace cascade

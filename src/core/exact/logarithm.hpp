// Logarithms of fractions, to any precision.
#pragma once

#include "core/exact/big_integer.hpp"

namespace cascade {

// An integer X with X <= ln(above / below) * 2^bits < X + 2, for 0 < below <= above < 2^1000.
BigInteger scaled_log(const BigInteger& above, const BigInteger& below, unsigned bits);

}  // namespace cascade

// Decimals as text, in the syntax of a JSON number. numeric's own functions would not do, because a
// sum of numerics can be beyond their range.
#pragma once

#include <string_view>

#include "core/exact/decimal.hpp"

namespace cascade {

// Ends with a NUL. Uses an exponent in place of a long run of zeros.
Array<char> to_text(const Decimal& decimal);

// `number` has the syntax of a JSON number. Throws FormatError if it is negative or out of range.
Decimal parse_decimal(std::string_view number);

// The nearest double, which is zero or infinite for a weight beyond their range.
double nearest_double(Weight weight);

}  // namespace cascade

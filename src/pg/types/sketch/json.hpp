// The text form of a sketch. It is JSON, and all ASCII, so that it passes through any encoding:
//   {"version": 1, "k": 2, "count": 3, "tail": 5, "rows": [["caf\u00e9", 4], [null, 0.5]]}
#pragma once

#include "core/sketch/sketch.hpp"

namespace cascade::pg {

// A JSON number is an exact decimal. A float8 is written as the shortest text that rounds to it,
// which is not its value, so it is marked.
inline constexpr std::string_view kFloatMark = "::float8";

// The result ends with a NUL.
Array<std::uint8_t> to_json(const Cascade<Text>& sketch);

// Translates UTF-8 text to the binary form, which has yet to be validated. Throws FormatError.
Array<std::uint8_t> from_json(std::string_view text);

}  // namespace cascade::pg

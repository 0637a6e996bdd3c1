// Taking rows out of a sketch. A sketch is the first k rows of a weighted shuffle, and a shuffle
// less some rows is a shuffle of the rest. With d rows struck out, the first k - d of that are sure
// to be known. More may be, but how many depends on the draw, so keeping them would be biased.
#pragma once

#include <optional>

#include "core/sketch/sketch.hpp"

namespace cascade {

// Fills `rest`, whose values point to those of `sketch`. Throws std::invalid_argument if `removed`
// lacks some of its rows, or if they cannot all have been added, or one has a twin that stays.
void remove_rows(const Cascade<Text>& sketch, const Cascade<Text>& removed,
                 std::optional<Cascade<Text>>& rest);

}  // namespace cascade

// Reading a sketch from its text.
#pragma once

#include "pg/base/postgres.hpp"

namespace cascade::pg {

// Parses a sketch as the type's input function does. The text is in the database's encoding.
// Throws.
Datum sketch_from_text(const char* text);

}  // namespace cascade::pg

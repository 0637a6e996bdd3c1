// Samples as SQL results, allocated in CurrentMemoryContext.
#pragma once

#include "pg/base/values.hpp"

namespace cascade::pg {

// The most elements that PostgreSQL allows in an array.
inline constexpr std::uint64_t kMaxArrayLength = MaxAllocSize / sizeof(Datum);

void check_array_length(std::uint64_t length);

// Raises an error if this many draws from `rows` could not fit in an array, even if all fell on the
// smallest value.
void check_room_for_draws(const ValueType& type, std::span<const Row<Value>> rows,
                          std::uint64_t draws);

// These build an array of the values of `rows`, either in order or as `draws` picks them by index.
Datum array_of(const ValueType& type, std::span<const Row<Value>> rows);
Datum array_of(const ValueType& type, std::span<const Row<Value>> rows,
               std::span<const std::uint32_t> draws);

// Returns a copy of the value as the function's result, because the state's own copy may be freed
// before it is read.
Datum return_copy(FunctionCallInfo fcinfo, const ValueType& type, Value value);

}  // namespace cascade::pg

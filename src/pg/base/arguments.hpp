// Reading the arguments of a call from SQL. These throw.
#pragma once

#include "pg/base/boundary.hpp"

namespace cascade::pg {

Oid argument_type(FunctionCallInfo fcinfo, int index);

// Whether the query gives this argument of a plain function as a constant. A parameter is not
// one: PL/pgSQL changes it between calls.
bool is_constant(FunctionCallInfo fcinfo, int index);

std::int64_t read_at_least(const char* name, std::int64_t minimum, NullableDatum argument);
std::int64_t read_k(NullableDatum k);

// Raises an error if an argument has changed within a group.
void require_same(const char* name, std::int64_t first, std::int64_t later);

}  // namespace cascade::pg

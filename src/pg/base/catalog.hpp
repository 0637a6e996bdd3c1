// What the catalog says of functions. These can ereport.
#pragma once

#include "pg/base/nodes.hpp"

extern "C" {
#include <catalog/pg_aggregate.h>
}

namespace cascade::pg {

// Returns the function's symbol in its library, or "" unless it is written in C. Only a superuser
// can declare a C function, so we recognise ours by their symbols, whatever their schema or SQL
// name.
const char* symbol_of(Oid function);
bool is_c_function(Oid function, const char* symbol);

FormData_pg_aggregate catalog_entry(Oid aggregate);

// Checks the right to execute a function or an aggregate, as the executor does before it runs one.
void require_right_to_call(Oid function);

}  // namespace cascade::pg

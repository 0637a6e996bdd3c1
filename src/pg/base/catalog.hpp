// What the catalog says of functions. These can ereport.
#pragma once

#include "pg/base/nodes.hpp"

extern "C" {
#include <catalog/pg_aggregate.h>
}

namespace cascade::pg {

// The name of the function in its library. It is empty unless the function is written in C, which
// only a superuser can declare. So our functions are known by it, whatever their schema or name.
const char* symbol_of(Oid function);
bool is_c_function(Oid function, const char* symbol);

FormData_pg_aggregate catalog_entry(Oid aggregate);

// As the executor checks a function or an aggregate before it runs it.
void require_right_to_call(Oid function);

}  // namespace cascade::pg

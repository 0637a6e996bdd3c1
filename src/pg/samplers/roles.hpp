// Our support functions trust the state that they are handed, and anyone may name them in an
// aggregate of their own. So before its first use in a query, each makes sure that the aggregate
// has every function in the role it was written for, and all for the same kind of state.
#pragma once

#include "pg/base/boundary.hpp"

extern "C" {
#include <catalog/pg_aggregate.h>
}

namespace cascade::pg {

// These can ereport.
FormData_pg_aggregate catalog_entry(Oid aggregate);
bool is_c_function(Oid function, const char* symbol);
// As the executor checks an aggregate before it runs it.
void require_right_to_call(Oid aggregate);
// Whether, outside moving-aggregate mode, it would pass the check below.
bool is_wholly_ours(const FormData_pg_aggregate& entry);

void check_roles(FunctionCallInfo fcinfo);

// aggregate_context(), with the check, for a function that will set fn_extra itself.
inline MemoryContext checked_context(FunctionCallInfo fcinfo) {
  MemoryContext context = aggregate_context(fcinfo);
  if (fcinfo->flinfo->fn_extra == nullptr) [[unlikely]] {
    check_roles(fcinfo);
  }
  return context;
}

// For a function that has no other use for fn_extra.
inline void mark_checked(FunctionCallInfo fcinfo) { fcinfo->flinfo->fn_extra = fcinfo->flinfo; }

inline MemoryContext once_checked_context(FunctionCallInfo fcinfo) {
  MemoryContext context = checked_context(fcinfo);
  mark_checked(fcinfo);
  return context;
}

}  // namespace cascade::pg

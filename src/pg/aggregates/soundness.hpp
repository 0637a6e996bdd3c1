// Our support functions trust the state that they are handed, and anyone may name them in an
// aggregate of their own. So before its first use in a query, each makes sure that the aggregate
// has every function doing the duty that it was written for, and all for the same kind of state.
#pragma once

#include "pg/base/boundary.hpp"
#include "pg/base/catalog.hpp"

namespace cascade::pg {

// Whether the aggregate would pass check_parts(), leaving its moving-aggregate mode aside. Can
// ereport.
bool is_wholly_ours(const FormData_pg_aggregate& entry);

void check_parts(FunctionCallInfo fcinfo);

// Like aggregate_context(), but runs check_parts() while fn_extra is unset. The caller must then
// set fn_extra.
inline MemoryContext checked_context(FunctionCallInfo fcinfo) {
  MemoryContext context = aggregate_context(fcinfo);
  if (fcinfo->flinfo->fn_extra == nullptr) [[unlikely]] {
    check_parts(fcinfo);
  }
  return context;
}

// Records that the check has been made, for a function that has no other use for fn_extra.
inline void mark_checked(FunctionCallInfo fcinfo) { fcinfo->flinfo->fn_extra = fcinfo->flinfo; }

inline MemoryContext once_checked_context(FunctionCallInfo fcinfo) {
  MemoryContext context = checked_context(fcinfo);
  mark_checked(fcinfo);
  return context;
}

}  // namespace cascade::pg

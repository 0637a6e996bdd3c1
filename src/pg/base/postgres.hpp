// PostgreSQL's base headers, with C linkage.
#pragma once

// port.h redefines printf and its kin, so the standard headers that mention them come first.
#include <cstdint>
#include <cstdio>
#include <new>
#include <string>
#include <utility>

#include "core/exact/host.hpp"

// Our other symbols are hidden, as PostgreSQL itself arranges from version 16.
#define PGDLLEXPORT __attribute__((visibility("default")))

extern "C" {
#include <postgres.h>
// The rest depend on postgres.h.
#include <fmgr.h>
#if PG_VERSION_NUM >= 160000
#include <varatt.h>
#endif
#include <utils/memutils.h>
}

// Addresses of rows, prefixes of ranks and all weights but numeric are held in a Datum.
static_assert(sizeof(void*) == 8 && sizeof(Datum) == 8,
              "cascade_sample needs a 64-bit build of PostgreSQL");

namespace cascade::pg {

// The core allocates in CurrentMemoryContext. This sets it for a scope.
class MemoryScope {
 public:
  explicit MemoryScope(MemoryContext context) : previous_(MemoryContextSwitchTo(context)) {}
  MemoryScope(const MemoryScope&) = delete;
  MemoryScope& operator=(const MemoryScope&) = delete;
  ~MemoryScope() { MemoryContextSwitchTo(previous_); }

 private:
  MemoryContext previous_;
};

// An object that lasts as long as `context`. Its destructor will never run, so it may own nothing
// but memory in that same context.
template <class T, class... Arguments>
T* create_in(MemoryContext context, Arguments&&... arguments) {
  static_assert(alignof(T) <= MAXIMUM_ALIGNOF);
  const MemoryScope scope(context);
  return new (host::allocate(sizeof(T))) T(std::forward<Arguments>(arguments)...);
}

// Returns what one call in a query keeps from row to row, in fn_extra. It is made from fcinfo on
// the first row.
template <class Site>
Site& site_of(FunctionCallInfo fcinfo) {
  if (fcinfo->flinfo->fn_extra == nullptr) [[unlikely]] {
    fcinfo->flinfo->fn_extra = create_in<Site>(fcinfo->flinfo->fn_mcxt, fcinfo);
  }
  return *static_cast<Site*>(fcinfo->flinfo->fn_extra);
}

template <class T>
T* pointer_argument(FunctionCallInfo fcinfo, int index) {
  return PG_ARGISNULL(index) ? nullptr : reinterpret_cast<T*>(PG_GETARG_POINTER(index));
}

}  // namespace cascade::pg

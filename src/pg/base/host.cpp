// The core's memory and cancellation, from PostgreSQL.
#include "core/exact/host.hpp"

#include <new>

#include "pg/base/boundary.hpp"

extern "C" {
#include <miscadmin.h>
}

namespace cascade::host {

void* allocate(std::size_t bytes) {
  // With a valid size and these flags, the allocator cannot ereport.
  void* memory = AllocHugeSizeIsValid(bytes)
                     ? MemoryContextAllocExtended(CurrentMemoryContext, bytes,
                                                  MCXT_ALLOC_HUGE | MCXT_ALLOC_NO_OOM)
                     : nullptr;
  if (memory == nullptr) {
    throw std::bad_alloc();
  }
  return memory;
}

void deallocate(void* memory) noexcept { pfree(memory); }

void check_for_cancel() {
  if (INTERRUPTS_PENDING_CONDITION()) {
    pg::call_postgres([] { CHECK_FOR_INTERRUPTS(); });
  }
}

}  // namespace cascade::host

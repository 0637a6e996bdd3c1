#include "support/test_host.hpp"

#include <malloc.h>

#include <algorithm>
#include <cstdlib>
#include <new>

#include "core/exact/host.hpp"

namespace cascade {

using test::host_state;
test::Host test::host_state;

void* host::allocate(std::size_t bytes) {
  if (host_state.allocations_until_failure-- == 0) {
    throw std::bad_alloc();
  }
  void* memory = std::malloc(bytes);
  ++host_state.live_blocks;
  host_state.live_bytes += malloc_usable_size(memory);
  host_state.peak_bytes = std::max(host_state.peak_bytes, host_state.live_bytes);
  return memory;
}

void host::deallocate(void* memory) noexcept {
  --host_state.live_blocks;
  host_state.live_bytes -= malloc_usable_size(memory);
  std::free(memory);
}

void host::check_for_cancel() {
  if (host_state.checks_until_cancel-- == 0) {
    throw test::Cancelled{};
  }
}

}  // namespace cascade

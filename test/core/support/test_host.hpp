// The core's host in tests: it counts allocations, and fails or cancels on request.
#pragma once

#include <cstddef>
#include <cstdint>

namespace cascade::test {

struct Cancelled {};

struct Host {
  std::int64_t live_blocks = 0;
  std::size_t live_bytes = 0;
  std::size_t peak_bytes = 0;
  std::int64_t allocations_until_failure = -1;
  std::int64_t checks_until_cancel = -1;
};

extern Host host_state;

}  // namespace cascade::test

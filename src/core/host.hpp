// What the core asks of the program that embeds it. The host defines these three functions.
#pragma once

#include <cstddef>

namespace cascade::host {

// Memory aligned to 8 bytes. Throws std::bad_alloc.
void* allocate(std::size_t bytes);
void deallocate(void* memory) noexcept;

// Throws if the host wants the work abandoned.
void check_for_cancel();

// For the body of a loop whose length the user controls.
inline void check_for_cancel_at(std::size_t iteration) {
  constexpr std::size_t kPeriod = 1024;
  if (iteration % kPeriod == kPeriod - 1) [[unlikely]] {
    check_for_cancel();
  }
}

}  // namespace cascade::host

// What the core asks of the program that embeds it. The host defines these three functions.
#pragma once

#include <algorithm>
#include <cstddef>

namespace cascade::host {

// Memory aligned to 8 bytes. Throws std::bad_alloc.
void* allocate(std::size_t bytes);
void deallocate(void* memory) noexcept;

// Throws if the host wants the work abandoned.
void check_for_cancel();

inline constexpr std::size_t kCancelPeriod = 1024;

// For the body of a loop whose length the user controls.
inline void check_for_cancel_at(std::size_t iteration) {
  if (iteration % kCancelPeriod == kCancelPeriod - 1) [[unlikely]] {
    check_for_cancel();
  }
}

// Cuts the range up to `count` into stretches, and calls body(begin, end) for each. This is for
// tight loops, whose sums a call among them would force out of registers.
template <class Body>
void for_each_stretch(std::size_t count, Body body) {
  for (std::size_t begin = 0; begin < count; begin += kCancelPeriod) {
    if (begin > 0) {
      check_for_cancel();
    }
    body(begin, std::min(count, begin + kCancelPeriod));
  }
}

}  // namespace cascade::host

namespace cascade {

// For the standard containers, and Boost.
template <class T>
struct HostAllocator {
  using value_type = T;

  HostAllocator() = default;
  template <class U>
  HostAllocator(const HostAllocator<U>& /*other*/) {}  // NOLINT(google-explicit-constructor)

  T* allocate(std::size_t count) { return static_cast<T*>(host::allocate(count * sizeof(T))); }
  void deallocate(T* memory, std::size_t /*count*/) noexcept { host::deallocate(memory); }
  bool operator==(const HostAllocator&) const = default;
};

}  // namespace cascade

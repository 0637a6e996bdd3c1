// The error bounds, tickets and seeded results all need each operation on doubles to be rounded by
// itself, as IEEE 754 says.
#pragma once

#include <cfloat>
#include <limits>
#include <type_traits>

#if defined(__FAST_MATH__) || FLT_EVAL_METHOD != 0
#error "the error bounds and the seeds need strict IEEE 754 double arithmetic"
#endif

namespace cascade {

static_assert(std::numeric_limits<double>::is_iec559);

// For every product that may be added to or subtracted. A compiler could otherwise fuse the two
// operations, and round once. No macro tells whether it will, and no pragma stops every compiler.
constexpr double unfused(double product) {
  if (!std::is_constant_evaluated()) {
#if defined(__x86_64__)
    __asm__("" : "+x"(product));
#elif defined(__aarch64__)
    __asm__("" : "+w"(product));
#else
    __asm__("" : "+m"(product));
#endif
  }
  return product;
}

}  // namespace cascade

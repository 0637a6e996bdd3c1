// Random bits from the state behind random(), so that setseed() repeats them.
#pragma once

#include "core/exact/generator.hpp"
#include "pg/base/postgres.hpp"

namespace cascade::pg {

// Drawing these bits cannot fail.
struct SessionBits {
  static std::uint32_t half();

  std::uint64_t operator()() const {
    const std::uint64_t high = half();
    return high << 32 | half();
  }
};

inline Generator generator_from_session() {
  const SessionBits word;
  return Generator::keyed({word(), word(), word(), word()});
}

}  // namespace cascade::pg

// Random bits from the state behind random(), so that setseed() repeats them.
#pragma once

#include "core/exact/generator.hpp"
#include "pg/base/postgres.hpp"

extern "C" {
#include <utils/builtins.h>
}

namespace cascade::pg {

// random() gives 48 bits in PostgreSQL 14 and 52 later, so a word takes two calls. It cannot fail.
struct SessionBits {
  static std::uint32_t half() {
    FunctionCallInfoBaseData no_arguments{};
    return static_cast<std::uint32_t>(DatumGetFloat8(drandom(&no_arguments)) * 0x1p32);
  }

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

#include "pg/base/session_bits.hpp"

extern "C" {
#include <access/parallel.h>
#include <miscadmin.h>
#include <utils/builtins.h>
}

namespace cascade::pg {
namespace {

// SET seed is a setting, so every worker of every later statement starts random() from it. No two
// workers have the same process and starting time.
std::uint32_t bits_of_this_worker() {
  static Generator bits = Generator::keyed(
      {static_cast<std::uint64_t>(MyProcPid), static_cast<std::uint64_t>(MyStartTimestamp), 0, 0});
  return static_cast<std::uint32_t>(bits() >> 32);
}

}  // namespace

// random() gives 48 bits in PostgreSQL 14 and 52 later, so a word takes two calls.
std::uint32_t SessionBits::half() {
  FunctionCallInfoBaseData no_arguments{};
  const auto bits = static_cast<std::uint32_t>(DatumGetFloat8(drandom(&no_arguments)) * 0x1p32);
  return IsParallelWorker() ? bits ^ bits_of_this_worker() : bits;
}

}  // namespace cascade::pg

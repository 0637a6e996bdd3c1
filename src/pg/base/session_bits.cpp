#include "pg/base/session_bits.hpp"

extern "C" {
#include <access/parallel.h>
#include <miscadmin.h>
#include <utils/builtins.h>
}

namespace cascade::pg {
namespace {

// After SET seed, every worker of every later statement starts random() from that same seed. So a
// worker mixes in bits from its process ID and start time, which no two workers share.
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

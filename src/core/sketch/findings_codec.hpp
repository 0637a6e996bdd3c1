// The sums of a sample's findings as bytes, for a trusted reader in the same query. They travel as
// limbs, because a ratio of two weights can be far outside the range of a decimal on the wire.
#pragma once

#include "core/sketch/wire.hpp"
#include "core/survey/findings.hpp"

namespace cascade {

// Keeps the position of any limb positive.
inline constexpr int kLimbPositionBias = 1 << 20;

inline void write_findings(const Findings& findings, Writer& writer) {
  const auto write_limbs = [&](const auto& limbs) {
    writer.varint(limbs.view().size());
    writer.varint(limbs.lowest() + kLimbPositionBias);
    for (const std::uint64_t limb : limbs.view()) {
      writer.varint(limb >> 32);
      writer.varint(limb & UINT32_MAX);
    }
  };
  for (const ExactSum& sum : findings.sums()) {
    write_limbs(sum.binary_part());
    write_limbs(sum.decimal_part());
  }
}

inline void read_findings(Reader& reader, Findings& findings) {
  const auto read_limbs = [&](auto add) {
    const auto size = static_cast<int>(reader.varint());
    const int lowest = static_cast<int>(reader.varint()) - kLimbPositionBias;
    for (int i = 0; i < size; ++i) {
      const std::uint64_t high = reader.varint();
      if (const std::uint64_t limb = high << 32 | reader.varint(); limb != 0) {
        add(limb, lowest + i);
      }
    }
  };
  for (ExactSum& sum : findings.sums()) {
    read_limbs([&](std::uint64_t limb, int position) {
      sum.add_binary({limb, 64 * position - ExactSum::kBinaryOffset});
    });
    read_limbs([&](std::uint64_t limb, int position) {
      sum.add_decimal({limb, kGroupsPerLimb * position});
    });
  }
}

}  // namespace cascade

// SHA-256 (FIPS 180-4). It is our own because a short key costs one compression, which is several
// times cheaper when keys are hashed side by side, and no library offers that.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string_view>

namespace cascade::sha256 {

// A digest, the most significant word first, or the state between two blocks.
using State = std::array<std::uint32_t, 8>;
using Block = std::array<std::uint8_t, 64>;

inline constexpr State kInitial = {0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a,
                                   0x510e527f, 0x9b05688c, 0x1f83d9ab, 0x5be0cd19};

// Sets ends[i] to the state after blocks[i], each from the same start. For a single block, that
// may be ends[0].
using Compress = void (*)(const State& start, std::span<const Block> blocks, State* ends);

void compress_portably(const State& start, std::span<const Block> blocks, State* ends);

// Null if this processor has no SHA instructions.
Compress compress_in_hardware();

// For processors without them: eight blocks at a time in AVX2. Null if there is no AVX2.
Compress compress_in_vectors();

Compress fastest();

inline constexpr std::size_t kMostInLastBlock = 55;

// The padded last block of a message of `length` bytes, which ends with `rest`.
void fill_last_block(Block& block, std::string_view rest, std::uint64_t length);

// The digest of a message of which `blocks_before` blocks have led to `state`.
State digest(std::string_view rest, State state = kInitial, std::uint64_t blocks_before = 0,
             Compress compress = fastest());

extern const std::array<std::uint32_t, 64> kRoundConstants;

}  // namespace cascade::sha256

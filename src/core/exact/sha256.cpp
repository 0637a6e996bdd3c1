#include "core/exact/sha256.hpp"

#include <cstring>

#include "core/exact/host.hpp"

namespace cascade::sha256 {

// The first 32 fractional bits of the cube roots of the first 64 primes.
const std::array<std::uint32_t, 64> kRoundConstants = {
    0x428a2f98, 0x71374491, 0xb5c0fbcf, 0xe9b5dba5, 0x3956c25b, 0x59f111f1, 0x923f82a4, 0xab1c5ed5,
    0xd807aa98, 0x12835b01, 0x243185be, 0x550c7dc3, 0x72be5d74, 0x80deb1fe, 0x9bdc06a7, 0xc19bf174,
    0xe49b69c1, 0xefbe4786, 0x0fc19dc6, 0x240ca1cc, 0x2de92c6f, 0x4a7484aa, 0x5cb0a9dc, 0x76f988da,
    0x983e5152, 0xa831c66d, 0xb00327c8, 0xbf597fc7, 0xc6e00bf3, 0xd5a79147, 0x06ca6351, 0x14292967,
    0x27b70a85, 0x2e1b2138, 0x4d2c6dfc, 0x53380d13, 0x650a7354, 0x766a0abb, 0x81c2c92e, 0x92722c85,
    0xa2bfe8a1, 0xa81a664b, 0xc24b8b70, 0xc76c51a3, 0xd192e819, 0xd6990624, 0xf40e3585, 0x106aa070,
    0x19a4c116, 0x1e376c08, 0x2748774c, 0x34b0bcb5, 0x391c0cb3, 0x4ed8aa4a, 0x5b9cca4f, 0x682e6ff3,
    0x748f82ee, 0x78a5636f, 0x84c87814, 0x8cc70208, 0x90befffa, 0xa4506ceb, 0xbef9a3f7, 0xc67178f2};

namespace {

std::uint32_t word_of(const Block& block, std::size_t i) {
  return std::uint32_t{block[4 * i]} << 24 | std::uint32_t{block[4 * i + 1]} << 16 |
         std::uint32_t{block[4 * i + 2]} << 8 | block[4 * i + 3];
}

// A Word is 32 bits, or a vector of them with a lane for each block. The rotations are spelt out
// because only a function that is built for wide vectors may be passed one.
template <typename Word>
[[gnu::always_inline]] inline void compress_side_by_side(const State& start, const Block* blocks,
                                                         State* ends) {
  std::array<std::uint32_t, sizeof(Word) / 4> lanes;
  std::array<Word, 64> schedule;
  for (std::size_t i = 0; i < 16; ++i) {
#pragma GCC unroll 8
    for (std::size_t lane = 0; lane < lanes.size(); ++lane) {
      lanes[lane] = word_of(blocks[lane], i);
    }
    std::memcpy(&schedule[i], lanes.data(), sizeof(Word));
  }
  std::array<Word, 8> state;
  for (std::size_t i = 0; i < state.size(); ++i) {
    state[i] = Word{} + start[i];
  }
#pragma GCC unroll 64
  for (std::size_t i = 0; i < 64; ++i) {
    if (i >= 16) {
      const Word far = schedule[i - 15];
      const Word near = schedule[i - 2];
      schedule[i] = schedule[i - 16] + schedule[i - 7] +
                    ((far >> 7 | far << 25) ^ (far >> 18 | far << 14) ^ far >> 3) +
                    ((near >> 17 | near << 15) ^ (near >> 19 | near << 13) ^ near >> 10);
    }
    const auto [a, b, c, d, e, f, g, h] = state;
    const Word first = h + kRoundConstants[i] + schedule[i] + (g ^ (e & (f ^ g))) +
                       ((e >> 6 | e << 26) ^ (e >> 11 | e << 21) ^ (e >> 25 | e << 7));
    const Word second = (b ^ ((a ^ b) & (b ^ c))) +
                        ((a >> 2 | a << 30) ^ (a >> 13 | a << 19) ^ (a >> 22 | a << 10));
    state = {first + second, a, b, c, d + first, e, f, g};
  }
  for (std::size_t i = 0; i < state.size(); ++i) {
    state[i] += start[i];
    std::memcpy(lanes.data(), &state[i], sizeof(Word));
#pragma GCC unroll 8
    for (std::size_t lane = 0; lane < lanes.size(); ++lane) {
      ends[lane][i] = lanes[lane];
    }
  }
}

#ifdef __x86_64__
[[gnu::target("avx2")]] void compress_in_eights(const State& start, std::span<const Block> blocks,
                                                State* ends) {
  using Eight [[gnu::vector_size(32)]] = std::uint32_t;
  for (; blocks.size() >= 8; blocks = blocks.subspan(8), ends += 8) {
    compress_side_by_side<Eight>(start, blocks.data(), ends);
  }
  compress_portably(start, blocks, ends);
}
#endif

}  // namespace

void compress_portably(const State& start, std::span<const Block> blocks, State* ends) {
  for (const Block& block : blocks) {
    compress_side_by_side<std::uint32_t>(start, &block, ends++);
  }
}

Compress compress_in_vectors() {
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx2")) {
    return compress_in_eights;
  }
#endif
  return nullptr;
}

Compress fastest() {
  static const Compress chosen = [] {
    for (const Compress compress : {compress_in_hardware(), compress_in_vectors()}) {
      if (compress != nullptr) {
        return compress;
      }
    }
    return &compress_portably;
  }();
  return chosen;
}

void fill_last_block(Block& block, std::string_view rest, std::uint64_t length) {
  block = {};
  std::copy(rest.begin(), rest.end(), block.begin());
  block[rest.size()] = 0x80;
#pragma GCC unroll 8
  for (std::size_t i = 0; i < sizeof length; ++i) {
    block[block.size() - 1 - i] = static_cast<std::uint8_t>(8 * length >> 8 * i);
  }
}

State digest(std::string_view rest, State state, std::uint64_t blocks_before, Compress compress) {
  Block block;
  const std::uint64_t length = blocks_before * block.size() + rest.size();
  for (std::size_t count = 0; rest.size() >= block.size(); rest.remove_prefix(block.size())) {
    std::copy_n(rest.begin(), block.size(), block.begin());
    compress(state, {&block, 1}, &state);
    host::check_for_cancel_at(count++);
  }
  if (rest.size() <= kMostInLastBlock) {
    fill_last_block(block, rest, length);
  } else {
    // The length has a block to itself.
    block = {};
    *std::copy(rest.begin(), rest.end(), block.begin()) = 0x80;
    compress(state, {&block, 1}, &state);
    fill_last_block(block, {}, length);
    block[0] = 0;
  }
  compress(state, {&block, 1}, &state);
  return state;
}

}  // namespace cascade::sha256

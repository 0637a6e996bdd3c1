#include "core/exact/sha256.hpp"

#include <bit>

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

void compress_portably(const State& start, std::span<const Block> blocks, State* ends) {
  using std::rotr;
  for (const Block& block : blocks) {
    std::array<std::uint32_t, 64> schedule{};
    for (std::size_t i = 0; i < block.size(); ++i) {
      schedule[i / 4] = schedule[i / 4] << 8 | block[i];
    }
    for (std::size_t i = 16; i < schedule.size(); ++i) {
      const std::uint32_t far = schedule[i - 15];
      const std::uint32_t near = schedule[i - 2];
      schedule[i] = schedule[i - 16] + (rotr(far, 7) ^ rotr(far, 18) ^ far >> 3) + schedule[i - 7] +
                    (rotr(near, 17) ^ rotr(near, 19) ^ near >> 10);
    }
    State state = start;
#pragma GCC unroll 8
    for (std::size_t i = 0; i < schedule.size(); ++i) {
      const auto [a, b, c, d, e, f, g, h] = state;
      const std::uint32_t first = h + (rotr(e, 6) ^ rotr(e, 11) ^ rotr(e, 25)) +
                                  (g ^ (e & (f ^ g))) + kRoundConstants[i] + schedule[i];
      const std::uint32_t second =
          (rotr(a, 2) ^ rotr(a, 13) ^ rotr(a, 22)) + ((a & b) | (c & (a | b)));
      state = {first + second, a, b, c, d + first, e, f, g};
    }
    for (std::size_t i = 0; i < state.size(); ++i) {
      state[i] += start[i];
    }
    *ends++ = state;
  }
}

Compress fastest() {
  static const Compress hardware = compress_in_hardware();
  return hardware != nullptr ? hardware : compress_portably;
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

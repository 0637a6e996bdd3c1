// The source of random bits: Blackman and Vigna's xoshiro256++. It is fast and statistically
// strong, but its output can be predicted. The same key gives the same bits on every platform.
#pragma once

#include <array>
#include <bit>
#include <cstdint>

namespace cascade {

class Generator {
 public:
  using Words = std::array<std::uint64_t, 4>;

  static constexpr std::uint64_t kGoldenRatio = 0x9e3779b97f4a7c15;

  // The state must not be all zero.
  explicit Generator(const Words& state) : state_(state) {}

  // Keys that differ at all give unrelated streams. Each round can be undone, so distinct keys give
  // distinct states, and after two passes every word depends on the whole key.
  static Generator keyed(Words key) {
    for (std::size_t round = 0; round < 3 * key.size(); ++round) {
      key[round % 4] = scramble(key[round % 4] + key[(round + 3) % 4] + kGoldenRatio * (round + 1));
    }
    if (key == Words{}) {
      key[0] = kGoldenRatio;
    }
    return Generator(key);
  }

  std::uint64_t operator()() {
    auto [a, b, c, d] = state_;
    const std::uint64_t word = std::rotl(a + d, 23) + a;
    c ^= a;
    d ^= b;
    state_ = {a ^ d, b ^ c, c ^ (b << 17), std::rotl(d, 45)};
    return word;
  }

  // SplitMix64's output function, a bijection.
  static std::uint64_t scramble(std::uint64_t word) {
    word = (word ^ (word >> 30)) * 0xbf58476d1ce4e5b9;
    word = (word ^ (word >> 27)) * 0x94d049bb133111eb;
    return word ^ (word >> 31);
  }

 private:
  Words state_;
};

}  // namespace cascade

// SHA-256's compression with the processor's own instructions, on x86-64 and arm64. A round has to
// wait for the one before, so two blocks go side by side.
#include "core/exact/sha256.hpp"

#if defined(__x86_64__)
#include <cpuid.h>
#include <immintrin.h>
#define CASCADE_SHA_TARGET gnu::target("sha,sse4.1")
#elif defined(__aarch64__) && defined(__linux__) && !defined(__AARCH64EB__) && !defined(__clang__)
#include <arm_neon.h>
#include <sys/auxv.h>
#define CASCADE_SHA_TARGET gnu::target("+crypto")
#endif

namespace cascade::sha256 {

#ifdef CASCADE_SHA_TARGET
namespace {

#ifdef __x86_64__
bool is_supported() {
  unsigned a, b, c, d;
  return __get_cpuid(1, &a, &b, &c, &d) != 0 && (c & bit_SSE4_1) != 0 &&
         __get_cpuid_count(7, 0, &a, &b, &c, &d) != 0 && (b & bit_SHA) != 0;
}

// One block's compression. The instructions want the state as ABEF and CDGH, from the top down.
struct Lane {
  __m128i abef, cdgh;
  __m128i words[4];

  [[CASCADE_SHA_TARGET]] static __m128i load(const void* from) {
    return _mm_loadu_si128(static_cast<const __m128i*>(from));
  }

  [[CASCADE_SHA_TARGET]] void begin(const State& start, const Block& block) {
    abef = _mm_shuffle_epi32(_mm_unpacklo_epi64(load(&start[0]), load(&start[4])), 0x1b);
    cdgh = _mm_shuffle_epi32(_mm_unpackhi_epi64(load(&start[0]), load(&start[4])), 0x1b);
    const __m128i swap_bytes = _mm_set_epi64x(0x0c0d0e0f08090a0b, 0x0405060700010203);
#pragma GCC unroll 4
    for (std::size_t i = 0; i < 4; ++i) {
      words[i] = _mm_shuffle_epi8(load(&block[16 * i]), swap_bytes);
    }
  }

  [[CASCADE_SHA_TARGET]] void four_rounds(std::size_t step) {
    __m128i& next = words[step % 4];
    if (step >= 4) {
      const __m128i last = words[(step + 3) % 4];
      next = _mm_add_epi32(_mm_sha256msg1_epu32(next, words[(step + 1) % 4]),
                           _mm_alignr_epi8(last, words[(step + 2) % 4], 4));
      next = _mm_sha256msg2_epu32(next, last);
    }
    const __m128i input = _mm_add_epi32(next, load(&kRoundConstants[4 * step]));
    cdgh = _mm_sha256rnds2_epu32(cdgh, abef, input);
    abef = _mm_sha256rnds2_epu32(abef, cdgh, _mm_unpackhi_epi64(input, input));
  }

  [[CASCADE_SHA_TARGET]] void finish(const State& start, State& end) const {
    const __m128i first = _mm_shuffle_epi32(abef, 0x1b);
    const __m128i second = _mm_shuffle_epi32(cdgh, 0x1b);
    auto* out = reinterpret_cast<__m128i*>(end.data());
    _mm_storeu_si128(out, _mm_add_epi32(_mm_unpacklo_epi64(first, second), load(&start[0])));
    _mm_storeu_si128(out + 1, _mm_add_epi32(_mm_unpackhi_epi64(first, second), load(&start[4])));
  }
};
#else
bool is_supported() { return (getauxval(AT_HWCAP) & HWCAP_SHA2) != 0; }

// One block's compression.
struct Lane {
  uint32x4_t abcd, efgh;
  uint32x4_t words[4];

  [[CASCADE_SHA_TARGET]] void begin(const State& start, const Block& block) {
    abcd = vld1q_u32(&start[0]);
    efgh = vld1q_u32(&start[4]);
#pragma GCC unroll 4
    for (std::size_t i = 0; i < 4; ++i) {
      words[i] = vreinterpretq_u32_u8(vrev32q_u8(vld1q_u8(&block[16 * i])));
    }
  }

  [[CASCADE_SHA_TARGET]] void four_rounds(std::size_t step) {
    uint32x4_t& next = words[step % 4];
    if (step >= 4) {
      next = vsha256su1q_u32(vsha256su0q_u32(next, words[(step + 1) % 4]), words[(step + 2) % 4],
                             words[(step + 3) % 4]);
    }
    const uint32x4_t input = vaddq_u32(next, vld1q_u32(&kRoundConstants[4 * step]));
    const uint32x4_t before = abcd;
    abcd = vsha256hq_u32(abcd, efgh, input);
    efgh = vsha256h2q_u32(efgh, before, input);
  }

  [[CASCADE_SHA_TARGET]] void finish(const State& start, State& end) const {
    vst1q_u32(&end[0], vaddq_u32(abcd, vld1q_u32(&start[0])));
    vst1q_u32(&end[4], vaddq_u32(efgh, vld1q_u32(&start[4])));
  }
};
#endif

template <bool kBoth>
[[CASCADE_SHA_TARGET, gnu::flatten]] void compress_lanes(const State& start, const Block* blocks,
                                                         State* ends) {
  Lane first, second;
  first.begin(start, blocks[0]);
  if constexpr (kBoth) {
    second.begin(start, blocks[1]);
  }
#pragma GCC unroll 16
  for (std::size_t step = 0; step < 16; ++step) {
    first.four_rounds(step);
    if constexpr (kBoth) {
      second.four_rounds(step);
    }
  }
  if constexpr (kBoth) {
    second.finish(start, ends[1]);
  }
  first.finish(start, ends[0]);
}

void compress(const State& start, std::span<const Block> blocks, State* ends) {
  std::size_t done = 0;
  for (; done + 1 < blocks.size(); done += 2) {
    compress_lanes<true>(start, &blocks[done], ends + done);
  }
  if (done < blocks.size()) {
    compress_lanes<false>(start, &blocks[done], ends + done);
  }
}

}  // namespace

Compress compress_in_hardware() { return is_supported() ? compress : nullptr; }
#else
Compress compress_in_hardware() { return nullptr; }
#endif

}  // namespace cascade::sha256

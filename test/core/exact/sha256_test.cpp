// NIST's examples, with and without the processor's SHA instructions.
#include "core/exact/sha256.hpp"

#include <gtest/gtest.h>

#include "core/exact/generator.hpp"

namespace cascade::test {
namespace {

void expect_nists_digests(sha256::Compress compress) {
  const auto digest = [=](const std::string& message) {
    std::string digits;
    for (const std::uint32_t word : sha256::digest(message, sha256::kInitial, 0, compress)) {
      std::array<char, 9> text;
      digits.append(text.data(), std::snprintf(text.data(), text.size(), "%08x", word));
    }
    return digits;
  };
  EXPECT_EQ(digest(""), "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855");
  EXPECT_EQ(digest("abc"), "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad");
  EXPECT_EQ(digest("abcdbcdecdefdefgefghfghighijhijkijkljklmklmnlmnomnopnopq"),
            "248d6a61d20638b8e5c026930c3e6039a33ce45964ff2167f6ecedd419db06c1");
  EXPECT_EQ(digest("abcdefghbcdefghicdefghijdefghijkefghijklfghijklmghijklmnhijklmno"
                   "ijklmnopjklmnopqklmnopqrlmnopqrsmnopqrstnopqrstu"),
            "cf5b16a778af8380036ce59e7b0492370b249b11e8f07a51afac45037afee9d1");
  EXPECT_EQ(digest(std::string(1'000'000, 'a')),
            "cdc76e5c9914fb9281a1c7e284d73e67f1809a48a497200e046d39ccc7112cd0");
}

// Every count, so that each lane and each remainder is seen.
void expect_batches_to_match_single_blocks(sha256::Compress compress) {
  Generator bits = Generator::keyed({});
  for (std::size_t count = 0; count <= 25; ++count) {
    std::vector<sha256::Block> blocks(count);
    for (sha256::Block& block : blocks) {
      std::generate(block.begin(), block.end(), [&] { return static_cast<std::uint8_t>(bits()); });
    }
    sha256::State start;
    std::generate(start.begin(), start.end(), [&] { return static_cast<std::uint32_t>(bits()); });
    std::vector<sha256::State> side_by_side(count);
    std::vector<sha256::State> one_by_one(count);
    compress(start, blocks, side_by_side.data());
    sha256::compress_portably(start, blocks, one_by_one.data());
    EXPECT_EQ(side_by_side, one_by_one) << count << " blocks";
  }
}

TEST(Sha256, Portably) { expect_nists_digests(sha256::compress_portably); }

TEST(Sha256, InHardware) {
  const sha256::Compress compress = sha256::compress_in_hardware();
  if (compress == nullptr) {
    GTEST_SKIP() << "this processor has no SHA instructions";
  }
  expect_nists_digests(compress);
  expect_batches_to_match_single_blocks(compress);
}

TEST(Sha256, InVectors) {
  const sha256::Compress compress = sha256::compress_in_vectors();
  if (compress == nullptr) {
    GTEST_SKIP() << "this processor has no AVX2";
  }
  expect_nists_digests(compress);
  expect_batches_to_match_single_blocks(compress);
}

}  // namespace
}  // namespace cascade::test

#include "core/exact/exponential.hpp"

#include <gtest/gtest.h>

#include <boost/multiprecision/cpp_dec_float.hpp>
#include <cmath>
#include <random>

namespace cascade::test {
namespace {

using Precise = boost::multiprecision::number<boost::multiprecision::cpp_dec_float<60>,
                                              boost::multiprecision::et_off>;

void expect_correctly_rounded(double x) {
  for (const bool fast_path : {true, false}) {
    const RoundedPower result = rounded_exp(x, fast_path);
    const Precise digits = exp(Precise(x)) / pow(Precise(10), result.power);
    EXPECT_LT(abs(digits - result.digits), 0.5) << std::hexfloat << x;
    EXPECT_TRUE(digits >= 1e14 - 1e-9 && digits <= 1e15 + 1e-9) << std::hexfloat << x;
  }
}

TEST(Exponential, IsCorrectlyRoundedAtTheEndsAndBesideEachJoint) {
  for (const double x : {0.0, -0.0, 5e-324, -5e-324, 1e-300, -1e-17, 1.0, -37000.0, 300000.0}) {
    expect_correctly_rounded(x);
  }
  for (const int steps : {-8'000'000, -512, -511, -1, 1, 511, 512, 1024, 66'000'000}) {
    const double joint = steps * std::log(10.0) / 512;
    for (const double x : {std::nextafter(joint, -1e9), joint, std::nextafter(joint, 1e9)}) {
      expect_correctly_rounded(x);
    }
  }
}

// e^x is within 10^-28 of halfway between two results.
TEST(Exponential, IsCorrectlyRoundedBesideAMidpoint) {
  for (const double above_one : {0.5e-14, 1.5e-14, -0.5e-15, -2.5e-15}) {
    const double midpoint = std::log1p(above_one);
    for (const double x : {std::nextafter(midpoint, -1), midpoint, std::nextafter(midpoint, 1)}) {
      expect_correctly_rounded(x);
    }
  }
}

TEST(Exponential, IsCorrectlyRoundedAtRandom) {
  std::mt19937_64 bits(1);  // NOLINT(cert-msc32-c,cert-msc51-cpp): seeded on purpose
  for (int i = 0; i < 600; ++i) {
    const double uniform = static_cast<double>(bits() >> 11) * 0x1p-53;
    expect_correctly_rounded(std::ldexp(uniform * 337000 - 37000, -i % 24));
  }
}

}  // namespace
}  // namespace cascade::test

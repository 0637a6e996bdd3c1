// e^x, correctly rounded to 15 significant decimal digits, far beyond the range of a double.
#pragma once

#include <cstdint>

namespace cascade {

// digits * 10^power, with digits from 10^14 to 10^15
struct RoundedPower {
  std::uint64_t digits;
  int power;
};

// For |x| up to 300,000. Turning `fast_path` off lets tests compare the two ways to round.
RoundedPower rounded_exp(double x, bool fast_path = true);

}  // namespace cascade

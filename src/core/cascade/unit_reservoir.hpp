// The unit reservoir: a sample of one row from a stream. After any number of offers, the row it
// took last is each row with probability weight / total weight offered.
#pragma once

#include "core/exact/exact_sum.hpp"

namespace cascade {

template <class Coin>
class UnitReservoir {
 public:
  explicit UnitReservoir(Coin& coin) : coin_(coin) {}

  // Offers a row of positive weight.
  bool takes(Weight weight) {
    const bool taken = offered_.is_zero() || coin_.flip(weight.estimate<WideFloat>(),
                                                        offered_.estimate(), 0, [&](auto shares) {
                                                          shares[0].add(weight);
                                                          shares[1].add(offered_);
                                                        });
    offered_.add(weight);
    return taken;
  }

 private:
  Coin& coin_;
  ExactSum offered_;
};

}  // namespace cascade

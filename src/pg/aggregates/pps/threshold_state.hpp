// The state of pps_threshold() for one group. The threshold does not depend on the draws, so the
// state is a sample with no values, and its generator is independent of the session's.
#pragma once

#include "core/exact/generator.hpp"
#include "core/survey/pps.hpp"
#include "pg/base/values.hpp"

namespace cascade::pg {

class ThresholdState {
  struct Nothing {};

 public:
  explicit ThresholdState(std::int64_t k) : sample_(k) {}

  std::int64_t k() const { return static_cast<std::int64_t>(sample_.k()); }
  Pps<Nothing>& core() { return sample_; }

  void offer(Weight weight, MemoryContext context) {
    if (!weight.is_zero()) {
      const MemoryScope scope(context);
      Coin coin(generator_);
      sample_.offer({{}, weight}, coin, keeper_);
    }
  }

  // These four are the interface that combining.hpp needs.
  Datum serialize(MemoryContext context) const;
  static ThresholdState* deserialize(Datum bytes);
  static ThresholdState* empty_like(const ThresholdState& other, FunctionCallInfo combine,
                                    MemoryContext context);
  void merge(const ThresholdState& other, MemoryContext context);

  // Returns NULL for an empty sample. If every row is certain to be included, the threshold is the
  // lightest row's weight.
  NullableDatum threshold() const;

 private:
  Pps<Nothing> sample_;
  PlainValues keeper_;
  Generator generator_ = Generator::keyed({});
};

}  // namespace cascade::pg

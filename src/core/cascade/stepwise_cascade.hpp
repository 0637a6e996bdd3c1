// Cascade Sampling as Braverman, Ostrovsky and Vorsanger state it: k samplers of one row each, in a
// line, give an ordered sample of k rows without replacement. It costs O(k) a row, and is the
// definition against which Cascade is tested.
//
// A UnitSampler has `bool takes(Weight)`, and the last row it took is a weighted choice among the
// rows it was offered. The rows are borrowed: they must outlive the cascade.
#pragma once

#include <deque>
#include <vector>

#include "core/cascade/row.hpp"

namespace cascade {

template <class UnitSampler, class Value>
class StepwiseCascade {
 public:
  template <class... Arguments>
  explicit StepwiseCascade(std::size_t k, Arguments&... sampler_arguments) {
    for (std::size_t i = 0; i < k; ++i) {
      samplers_.emplace_back(sampler_arguments...);
    }
  }

  // Each level passes on the row it is left without, so it samples all rows not held above it.
  void offer(Row<Value> row) {
    for (std::size_t level = 0; level < samplers_.size(); ++level) {
      if (samplers_[level].takes(row.weight)) {
        if (level == held_.size()) {
          held_.push_back(row);
          return;
        }
        std::swap(row, held_[level]);
      }
    }
  }

  std::span<const Row<Value>> sample() const { return held_; }

 private:
  std::deque<UnitSampler> samplers_;
  std::vector<Row<Value>> held_;
};

}  // namespace cascade

// What was found on the rows of a sample with inclusion in proportion to weight, and what that says
// of the population's total. The sums are exact, so the order of rows and merges changes no digit.
#pragma once

#include "core/exact/decimal.hpp"

namespace cascade {

struct SignedWeight {
  Weight size;
  bool is_negative = false;  // never for zero
};

struct SignedDecimal {
  Decimal size;
  bool is_negative = false;
};

struct TotalEstimate {
  SignedDecimal estimate;
  SignedDecimal low;
  SignedDecimal high;
};

class Findings {
 public:
  // The threshold is positive, and 0 < confidence < 1.
  Findings(Weight threshold, double confidence)
      : threshold_(threshold.clone()), confidence_(confidence) {}

  Weight threshold() const { return threshold_.get(); }
  double confidence() const { return confidence_; }

  // Refuses a row that is lighter than the threshold, unless 0 <= y <= weight.
  [[nodiscard]] bool add(SignedWeight y, Weight weight);

  // The other has the same threshold and confidence.
  void merge(const Findings& other);

  TotalEstimate total() const;

  // For codecs.
  std::span<ExactSum> sums() { return sums_; }
  std::span<const ExactSum> sums() const { return sums_; }

 private:
  enum Sum : std::uint8_t {
    kGains,   // the positive y of certain rows
    kLosses,  // their negative y
    kHits,    // y / weight of light rows, each rounded to 53 bits
    kSums
  };

  OwnedWeight threshold_;
  double confidence_;
  std::array<ExactSum, kSums> sums_;
};

}  // namespace cascade

#include "core/survey/threshold.hpp"

#include "core/exact/integers.hpp"

namespace cascade {

void Threshold::shortfall(const ExactSum& weight, std::size_t count, Fraction& exact) const {
  set_to_ratio(exact, weight, total);
  exact.above *= places;
  exact.above -= exact.below * count;
  exact.above.backend().negate();
}

bool Threshold::exceeds_exactly(Weight weight) const {
  ExactSum alone;
  alone.add(weight);
  Fraction exact;
  shortfall(alone, 1, exact);
  return exact.above > 0;
}

}  // namespace cascade

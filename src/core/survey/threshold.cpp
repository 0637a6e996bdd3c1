#include "core/survey/threshold.hpp"

#include "core/exact/integers.hpp"
#include "core/exact/order.hpp"

namespace cascade {

void Threshold::shortfall(const ExactSum& weight, std::size_t count, Fraction& exact) const {
  set_to_ratio(exact, weight, total);
  exact.above *= places;
  exact.above -= exact.below * count;
  exact.above.backend().negate();
}

// One tiny weight in the total can bring every other row here, so this avoids big integers.
bool Threshold::exceeds_exactly(Weight weight) const {
  assert(places <= UINT32_MAX);
  return std::is_gt(compare_with_multiple(total, weight, static_cast<std::uint32_t>(places)));
}

}  // namespace cascade

// The rule of a budget: the rows before the first that would take their total cost past it. That
// row is kept too, though it is not in the sample, since it bars all later ones however cheap they
// are. A row that costs more than the whole budget could never be in the sample, and bars nothing.
#pragma once

#include "core/exact/array.hpp"
#include "core/exact/order.hpp"
#include "core/tickets/bar.hpp"

namespace cascade {

// cost_of(value) is an OwnedWeight.
template <class Value, class CostOf>
class Budget {
 public:
  Budget(OwnedWeight budget, CostOf cost_of) : budget_(std::move(budget)), cost_of_(cost_of) {}

  Weight budget() const { return budget_.get(); }
  bool refuses(const Value& value) const {
    const OwnedWeight cost = cost_of_(value);
    return !cost.get().is_zero() &&
           (budget().is_zero() || std::is_gt(compare(cost.get(), budget())));
  }
  static std::uint64_t room(std::size_t kept) { return 2 * kept + 8; }
  static TicketBar bar_for(const Value& /*value*/) { return {}; }

  // How many of the rows that it has just kept are in the sample.
  std::size_t sample_size(std::size_t kept) const { return kept - (is_spent_ ? 1 : 0); }

  template <class Candidates>
  bool cut(Candidates& candidates, Array<TicketPlace>& places, bool /*in_order*/) {
    candidates.sort(places);
    ExactSum total;
    for (std::size_t i = 0; i < places.size(); ++i) {
      const OwnedWeight cost = cost_of_(candidates.rows()[places[i].index].value);
      if (!cost.get().is_zero()) {
        total.add(cost.get());
        if (is_passed_by(total)) {
          places.resize(i + 1);
          return is_spent_ = true;
        }
      }
      host::check_for_cancel_at(i);
    }
    return false;
  }

 private:
  // The budget is positive, or no row would have a cost. Each estimate is within a factor
  // 1 +- 2^-39.
  bool is_passed_by(const ExactSum& positive) const {
    const WideFloat share = positive.estimate() / budget().template estimate<WideFloat>();
    return share.exponent_above() > 0 && std::is_gt(compare_with_multiple(positive, budget(), 1));
  }

  OwnedWeight budget_;
  CostOf cost_of_;
  bool is_spent_ = false;
};

}  // namespace cascade

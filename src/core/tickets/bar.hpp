// What the rules of lowest_tickets.hpp work with.
#pragma once

#include <limits>

#include "core/tickets/ticket.hpp"

namespace cascade {

// A candidate. These are sorted, and not the rows, which a cancel must find whole.
struct TicketPlace {
  std::int64_t rank;
  std::uint32_t index;
};

// A number above some ticket, or infinity. It stops rows by the first word of their H alone, since
// that over 2^32 is at most u, which is less than -ln(1 - u).
class TicketBar {
 public:
  void lower_to(const Ticket& ticket) { lower_to(ticket.estimate()); }
  void lower_to(WideFloat estimate) {
    if (estimate.is_moderate()) {
      above_ = narrow_to<double>(estimate) * (1 + 0x1p-30);
    }
  }

  // True only if the row's ticket is higher. `weight` is not negative, and within 2^-39 of the
  // truth. A product that overflows keeps the row, and one that underflows is far below any
  // positive word.
  bool stops(std::uint32_t first_word, double weight) const {
    return first_word * 0x1p-32 > weight * above_;
  }

 private:
  double above_ = std::numeric_limits<double>::infinity();
};

}  // namespace cascade

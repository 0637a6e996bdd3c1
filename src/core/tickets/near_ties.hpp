// Orders tickets that estimates cannot tell apart. Nearly all the work is in their logarithms, so
// it remembers those: a key that meets many others pays for its own only once.
#pragma once

#include "core/tickets/ticket.hpp"

namespace cascade {

// It takes no memory until it meets a near tie.
class NearTies {
 public:
  NearTies() = default;
  NearTies(const NearTies&) = delete;
  NearTies& operator=(const NearTies&) = delete;
  ~NearTies();

  // The true order. It takes as long as the tickets are close.
  bool precedes(const Ticket& first, const Ticket& second);

 private:
  class Numerators;

  Numerators* numerators_ = nullptr;
};

}  // namespace cascade

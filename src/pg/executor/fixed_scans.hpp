// A sequential scan of a large table normally starts where the last one stopped. Where a query
// needs it, scans start at the first page while a FixedScans lives, so that a subquery with a LIMIT
// returns the same rows each time. Workers do not inherit this, and make their own.
#pragma once

#include "pg/base/postgres.hpp"

extern "C" {
#include <access/tableam.h>
}

namespace cascade::pg {

class FixedScans {
 public:
  explicit FixedScans(bool is_needed) : is_needed_(is_needed) {
    synchronize_seqscans = setting_ && !is_needed_;
  }
  FixedScans(const FixedScans&) = delete;
  FixedScans& operator=(const FixedScans&) = delete;
  ~FixedScans() { synchronize_seqscans = is_needed_ ? setting_ : synchronize_seqscans; }

 private:
  bool is_needed_;
  bool setting_ = synchronize_seqscans;
};

}  // namespace cascade::pg

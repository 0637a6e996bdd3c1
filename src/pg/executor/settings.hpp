// The settings that steer the scans.
#pragma once

#include "pg/base/nodes.hpp"

namespace cascade::pg {

enum ScanSetting { kScanAuto, kScanOff, kScanSweep, kScanProbe };

extern int scan_setting;

extern bool serves_order_by_random;

// For tests: give up after this many probes. Negative leaves it to the cost.
extern int probe_limit;

// For tests: a shuffle has two batches of this size, and then sorts. Negative leaves it to the
// cost.
extern int forced_batch_size;

// Whether the setting lets a scan of ours stand in for this relation's plan.
bool is_worth_a_scan(const RelOptInfo* input);

void define_scan_settings();

}  // namespace cascade::pg

// The settings that steer the scans.
#pragma once

#include "pg/base/nodes.hpp"

namespace cascade::pg {

enum ScanSetting { kScanAuto, kScanOff, kScanSweep, kScanProbe };

extern int scan_setting;

extern bool serves_order_by_random;

// For tests: give up after this many probes. Negative leaves it to the cost.
extern int probe_limit;

// For tests: the size of a lead, and of a shuffle's first batch. Zero means no lead, and one batch
// of all rows. A negative value lets the LIMIT decide.
extern int forced_batch_size;

// Whether the setting lets a scan of ours stand in for this relation's plan.
bool is_worth_a_scan(const RelOptInfo* input);

void define_scan_settings();

}  // namespace cascade::pg

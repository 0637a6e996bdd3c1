// The settings that steer the scans.
#pragma once

#include "pg/base/nodes.hpp"

namespace cascade::pg {

enum ScanSetting { kScanAuto, kScanOff, kScanSweep, kScanProbe };

extern int scan_setting;

// For tests: give up after this many probes. Negative leaves it to the cost.
extern int probe_limit;

// Whether the setting lets a scan of ours stand in for this relation's plan.
bool is_worth_a_scan(const RelOptInfo* input);

void define_scan_settings();

}  // namespace cascade::pg

// The settings that steer the scans.
#pragma once

namespace cascade::pg {

enum ScanSetting { kScanAuto, kScanOff, kScanSweep, kScanProbe };

extern int scan_setting;

// For tests: give up after this many probes. Negative leaves it to the cost.
extern int probe_limit;

void define_scan_settings();

}  // namespace cascade::pg

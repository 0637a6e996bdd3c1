#include "pg/executor/settings.hpp"

namespace cascade::pg {

int scan_setting = kScanAuto;
bool serves_order_by_random = false;
int probe_limit = -1;
int forced_batch_size = -1;

bool is_worth_a_scan(const RelOptInfo* input) {
  // This is the cost of a few hundred rows. Below it, planning a scan takes longer than the scan
  // saves.
  constexpr Cost kCheapestWorthAScan = 5;
  return scan_setting != kScanOff &&
         (scan_setting != kScanAuto ||
          input->cheapest_total_path->total_cost >= kCheapestWorthAScan);
}

void define_scan_settings() {
  static constexpr config_enum_entry kChoices[] = {{"auto", kScanAuto, false},
                                                   {"off", kScanOff, false},
                                                   {"sweep", kScanSweep, false},
                                                   {"probe", kScanProbe, false},
                                                   {}};
  DefineCustomEnumVariable("cascade_sample.scan", "Chooses how a table is sampled.",
                           "\"auto\" chooses by cost, and \"off\" leaves it to the aggregate. "
                           "\"sweep\" and \"probe\" use that scan wherever it is allowed.",
                           &scan_setting, kScanAuto, kChoices, PGC_USERSET, GUC_EXPLAIN, nullptr,
                           nullptr, nullptr);
  DefineCustomIntVariable("cascade_sample.debug_probe_limit",
                          "Makes probing give up after this many probes.", nullptr, &probe_limit,
                          -1, -1, INT_MAX, PGC_USERSET, GUC_NOT_IN_SAMPLE | GUC_NO_SHOW_ALL,
                          nullptr, nullptr, nullptr);
  DefineCustomIntVariable("cascade_sample.debug_batch_size",
                          "Sets how many rows a first batch has.", nullptr, &forced_batch_size, -1,
                          -1, 1 << 20, PGC_USERSET, GUC_NOT_IN_SAMPLE | GUC_NO_SHOW_ALL, nullptr,
                          nullptr, nullptr);
  DefineCustomBoolVariable(
      "cascade_sample.order_by_random", "Plans ORDER BY random() as ORDER BY weighted_random(1).",
      nullptr, &serves_order_by_random, false, PGC_USERSET, GUC_EXPLAIN, nullptr, nullptr, nullptr);
  reserve_setting_prefix("cascade_sample");
}

}  // namespace cascade::pg

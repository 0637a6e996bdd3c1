#include "pg/nodes/settings.hpp"

#include "pg/base/versions.hpp"

namespace cascade::pg {

int scan_setting = kScanAuto;
int probe_limit = -1;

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
  reserve_setting_prefix("cascade_sample");
}

}  // namespace cascade::pg

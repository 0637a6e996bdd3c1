// exp_weight()
#include <cmath>

#include "core/exact/exponential.hpp"
#include "pg/base/numeric.hpp"

extern "C" {
#include <utils/builtins.h>
#include <utils/float.h>
#include <utils/numeric.h>
}

namespace cascade::pg {
namespace {

// The results for these two arguments only just fit in a numeric.
constexpr double kLowest = -37'000;
constexpr double kHighest = 300'000;

[[gnu::cold]] Datum outside_the_range(double x) {
  if (std::isnan(x)) {
    CASCADE_FAIL(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                 errmsg("argument of exp_weight must not be NaN"));
  }
  if (std::isinf(x) && x < 0) {
    return call_postgres([] { return NumericGetDatum(int64_to_numeric(0)); });
  }
  CASCADE_FAIL(errcode(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE),
               errmsg("argument of exp_weight must be from %.0f to %.0f, but is %s", kLowest,
                      kHighest, float8out_internal(x)),
               errhint("Subtract one constant, such as the largest argument, on every row. That "
                       "changes no probability."));
}

Datum exponential_weight(FunctionCallInfo fcinfo) {
  const double x = PG_GETARG_FLOAT8(0);
  if (!(kLowest <= x && x <= kHighest)) [[unlikely]] {
    return outside_the_range(x);
  }
  const RoundedPower rounded = rounded_exp(x);
  constexpr std::uint64_t kScales[] = {1, 10, 100, 1000};
  const std::uint64_t digits = rounded.digits * kScales[rounded.power & 3];
  constexpr std::uint64_t kTwoGroups = std::uint64_t{kGroupBase} * kGroupBase;
  const auto low = static_cast<std::uint32_t>(digits % kTwoGroups);
  const auto middle = static_cast<std::uint32_t>(digits / kTwoGroups % kTwoGroups);
  const auto group = [](std::uint64_t number) { return static_cast<std::uint16_t>(number); };
  const std::uint16_t groups[] = {group(digits / kTwoGroups / kTwoGroups),
                                  group(middle / kGroupBase), group(middle % kGroupBase),
                                  group(low / kGroupBase), group(low % kGroupBase)};
  return to_numeric(std::span(groups).subspan(groups[0] == 0 ? 1 : 0), rounded.power >> 2);
}

}  // namespace

CASCADE_EXPORT(exp_weight, exponential_weight)

}  // namespace cascade::pg

// SQL weights, read at their exact value.
#pragma once

#include "core/weight.hpp"
#include "pg/postgres.hpp"

namespace cascade::pg {

enum class WeightType : std::uint8_t { kFloat8, kInt8, kNumeric, kInt4, kInt2, kFloat4, kLiteral };

// Looks through domains, and refuses any other type.
WeightType weight_type_of(Oid type);

[[noreturn]] void fail_on_weight(Datum weight, WeightType type);
OwnedWeight read_numeric_weight(Datum weight);
OwnedWeight read_literal_weight(Datum weight);

// The weight as a double, unchecked, if it is one or converts exactly. Otherwise zero.
inline double peek_at_weight(const NullableDatum& weight, WeightType type) {
  if (weight.isnull) [[unlikely]] {
    return 0;
  }
  if (type == WeightType::kFloat8) [[likely]] {
    return DatumGetFloat8(weight.value);
  }
  if (type == WeightType::kInt8) {
    const std::int64_t number = DatumGetInt64(weight.value);
    return number >> (kFractionBits + 1) == 0 ? static_cast<double>(number) : 0;
  }
  if (type == WeightType::kInt4) {
    return DatumGetInt32(weight.value);
  }
  if (type == WeightType::kInt2) {
    return DatumGetInt16(weight.value);
  }
  return type == WeightType::kFloat4 ? DatumGetFloat4(weight.value) : 0;
}

// Zero for a row that is never drawn.
inline OwnedWeight read_weight(NullableDatum weight, WeightType type) {
  const auto from_float = [&](double number) {
    if (number > 0 && number <= DBL_MAX) [[likely]] {
      return OwnedWeight(Weight::of(number));
    }
    if (number != 0) {
      fail_on_weight(weight.value, type);
    }
    return OwnedWeight();
  };
  const auto from_integer = [&](std::int64_t number) {
    if (number < 0) [[unlikely]] {
      fail_on_weight(weight.value, type);
    }
    return Weight::of_integer(number);
  };

  if (weight.isnull) {
    return {};
  }
  switch (type) {
    case WeightType::kFloat8:
      return from_float(DatumGetFloat8(weight.value));
    case WeightType::kFloat4:
      return from_float(DatumGetFloat4(weight.value));
    case WeightType::kInt8:
      return from_integer(DatumGetInt64(weight.value));
    case WeightType::kInt4:
      return from_integer(DatumGetInt32(weight.value));
    case WeightType::kInt2:
      return from_integer(DatumGetInt16(weight.value));
    case WeightType::kNumeric:
      return read_numeric_weight(weight.value);
    case WeightType::kLiteral:
      return read_literal_weight(weight.value);
  }
  pg_unreachable();
}

}  // namespace cascade::pg

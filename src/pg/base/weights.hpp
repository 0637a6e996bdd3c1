// SQL weights, read at their exact value.
#pragma once

#include "core/exact/weight.hpp"
#include "pg/base/postgres.hpp"

namespace cascade::pg {

enum class WeightType : std::uint8_t {
  kFloat8,
  kInt8,
  kNumeric,
  kInt4,
  kInt2,
  kFloat4,
  kLiteral,
  kNone  // Not a type of weight. A shortcut that is given this declines.
};

// Returns kNone for a type that cannot be a weight. A domain counts as its base type. Can ereport.
WeightType find_weight_type(Oid type);

// Like find_weight_type(), but throws if the type cannot be a weight.
WeightType weight_type_of(Oid type, const char* role = "weight");

[[noreturn]] void fail_on_weight(Datum weight, WeightType type, const char* role = "weight");
// Whether read_weight() would accept the weight.
bool is_valid_weight(Datum weight, WeightType type);

OwnedWeight read_numeric_weight(Datum weight);
OwnedWeight read_literal_weight(Datum weight);

// Returns use(weight) for a float or an integer, without checking that it is valid. Returns false
// for a NULL or any other type.
template <class Use>
bool peek_at_weight(const NullableDatum& weight, WeightType type, Use use) {
  if (weight.isnull) [[unlikely]] {
    return false;
  }
  if (type == WeightType::kFloat8) [[likely]] {
    return use(DatumGetFloat8(weight.value));
  }
  if (type == WeightType::kInt8) [[likely]] {
    return use(std::int64_t{DatumGetInt64(weight.value)});
  }
  if (type == WeightType::kInt4) {
    return use(std::int64_t{DatumGetInt32(weight.value)});
  }
  if (type == WeightType::kInt2) {
    return use(std::int64_t{DatumGetInt16(weight.value)});
  }
  return type == WeightType::kFloat4 && use(double{DatumGetFloat4(weight.value)});
}

// Reads a weight exactly, and throws if it is invalid. A NULL is read as zero, so its row is never
// drawn.
inline OwnedWeight read_weight(NullableDatum weight, WeightType type) {
  if (weight.isnull) {
    return {};
  }
  if (type == WeightType::kNumeric) {
    return read_numeric_weight(weight.value);
  }
  if (type == WeightType::kLiteral) {
    return read_literal_weight(weight.value);
  }
  OwnedWeight result;
  const bool is_valid = peek_at_weight(weight, type, [&]<class Number>(Number number) {
    if (!(number > 0 && number <= std::numeric_limits<Number>::max())) [[unlikely]] {
      return number == 0;
    }
    if constexpr (std::is_same_v<Number, double>) {
      result = OwnedWeight(Weight::of(number));
    } else {
      result = Weight::of_integer(number);
    }
    return true;
  });
  if (!is_valid) [[unlikely]] {
    fail_on_weight(weight.value, type);
  }
  return result;
}

}  // namespace cascade::pg

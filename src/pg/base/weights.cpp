#include "pg/base/weights.hpp"

#include "pg/base/boundary.hpp"
#include "pg/base/bytes.hpp"

extern "C" {
#include <catalog/pg_type.h>
#include <utils/builtins.h>
#include <utils/lsyscache.h>
}

namespace cascade::pg {
namespace {

// numeric's layout is private to numeric.c, but it is the on-disk format, which pg_upgrade freezes.
// A 16-bit header comes first. In the long form a signed 16-bit "weight" follows, the power of
// 10000 of the first digit; the short form packs it into the header. Then come the base-10000
// digits, with no zero at either end.
constexpr std::uint16_t kFormMask = 0xC000;
constexpr std::uint16_t kLongNegative = 0x4000;
constexpr std::uint16_t kShortForm = 0x8000;
constexpr std::uint16_t kNotFinite = 0xC000;
constexpr std::uint16_t kShortNegative = 0x2000;
constexpr std::uint16_t kShortWeightSign = 0x0040;
constexpr std::uint16_t kShortWeightMask = 0x003F;

// Behind a one-byte varlena header the words are unaligned.
std::uint16_t word_at(const std::uint8_t* words, std::size_t index) {
  std::uint16_t word;
  std::memcpy(&word, words + index * sizeof word, sizeof word);
  return word;
}

bool is_valid_header(std::uint16_t header) {
  const std::uint16_t form = header & kFormMask;
  return form == kShortForm ? (header & kShortNegative) == 0
                            : form != kLongNegative && form != kNotFinite;
}

PGFunction output_function(WeightType type) {
  switch (type) {
    case WeightType::kFloat8:
      return float8out;
    case WeightType::kFloat4:
      return float4out;
    case WeightType::kInt8:
      return int8out;
    case WeightType::kInt4:
      return int4out;
    case WeightType::kInt2:
      return int2out;
    default:
      return numeric_out;
  }
}

}  // namespace

WeightType find_weight_type(Oid type) {
  switch (getBaseType(type)) {
    case FLOAT8OID:
      return WeightType::kFloat8;
    case FLOAT4OID:
      return WeightType::kFloat4;
    case INT8OID:
      return WeightType::kInt8;
    case INT4OID:
      return WeightType::kInt4;
    case INT2OID:
      return WeightType::kInt2;
    case NUMERICOID:
      return WeightType::kNumeric;
    case UNKNOWNOID:
      return WeightType::kLiteral;
    default:
      return WeightType::kNone;
  }
}

WeightType weight_type_of(Oid type) {
  const WeightType found = call_postgres([type] { return find_weight_type(type); });
  if (found == WeightType::kNone) {
    CASCADE_FAIL(errcode(ERRCODE_DATATYPE_MISMATCH),
                 errmsg("weight cannot be of type %s", format_type_be(type)),
                 errhint("Cast the weight to smallint, integer, bigint, real, double precision "
                         "or numeric."));
  }
  return found;
}

bool is_valid_weight(Datum weight, WeightType type) {
  if (type == WeightType::kNumeric) {
    return is_valid_header(word_at(bytes_of(weight).data(), 0));
  }
  return peek_at_weight({weight, false}, type, []<class Number>(Number number) {
    return number >= 0 && number <= std::numeric_limits<Number>::max();
  });
}

void fail_on_weight(Datum weight, WeightType type) {
  CASCADE_FAIL(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
               errmsg("weight must be finite and not negative, but is %s",
                      DatumGetCString(DirectFunctionCall1(output_function(type), weight))));
}

OwnedWeight read_numeric_weight(Datum weight) {
  const Bytes numeric = bytes_of(weight);
  const std::uint8_t* words = numeric.data();
  const std::uint16_t header = word_at(words, 0);
  const bool is_short = (header & kFormMask) == kShortForm;
  if (!is_valid_header(header)) {
    fail_on_weight(weight, WeightType::kNumeric);
  }

  const int first_power = is_short ? (header & kShortWeightMask) - (header & kShortWeightSign)
                                   : static_cast<std::int16_t>(word_at(words, 1));
  const std::size_t header_words = is_short ? 1 : 2;
  const std::size_t size = numeric.size() / sizeof(std::uint16_t) - header_words;
  const std::uint8_t* digits = words + header_words * sizeof(std::uint16_t);
  return Weight::of_groups(size, first_power + 1 - static_cast<int>(size),
                           [digits](std::size_t i) { return word_at(digits, i); });
}

// An untyped literal arrives as a C string.
OwnedWeight read_literal_weight(Datum weight) {
  return read_numeric_weight(call_postgres([weight] {
    return DirectFunctionCall3(numeric_in, weight, ObjectIdGetDatum(InvalidOid), Int32GetDatum(-1));
  }));
}

}  // namespace cascade::pg

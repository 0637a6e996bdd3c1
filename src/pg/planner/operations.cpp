#include "pg/planner/operations.hpp"

#include <cfloat>

#include "pg/base/catalog.hpp"

extern "C" {
#include <datatype/timestamp.h>
#include <utils/builtins.h>
#include <utils/lsyscache.h>
}

namespace cascade::pg {

enum class KnownCall::Kind : std::uint8_t {
  kPlus,
  kMinus,
  kTimes,
  kOver,
  kNegation,
  kAbs,
  kPower,
  kSquareRoot,
  kCubeRoot,
  kExp,
  kExpWeight,
  kLn,
  kLog10,
  kLog,
  kToWhole,
  kToDigits,
  kCast,
  kEpoch
};

namespace {

using Kind = KnownCall::Kind;

struct Named {
  std::string_view name;
  int arguments;
  Kind kind;
};

// PostgreSQL's own operators and functions of these names, on numbers.
constexpr Named kOnNumbers[] = {{"+", 2, Kind::kPlus},          {"-", 2, Kind::kMinus},
                                {"*", 2, Kind::kTimes},         {"/", 2, Kind::kOver},
                                {"-", 1, Kind::kNegation},      {"+", 1, Kind::kCast},
                                {"@", 1, Kind::kAbs},           {"abs", 1, Kind::kAbs},
                                {"^", 2, Kind::kPower},         {"power", 2, Kind::kPower},
                                {"pow", 2, Kind::kPower},       {"sqrt", 1, Kind::kSquareRoot},
                                {"|/", 1, Kind::kSquareRoot},   {"cbrt", 1, Kind::kCubeRoot},
                                {"||/", 1, Kind::kCubeRoot},    {"exp", 1, Kind::kExp},
                                {"ln", 1, Kind::kLn},           {"log", 1, Kind::kLog10},
                                {"log10", 1, Kind::kLog10},     {"log", 2, Kind::kLog},
                                {"round", 1, Kind::kToWhole},   {"trunc", 1, Kind::kToWhole},
                                {"floor", 1, Kind::kToWhole},   {"ceil", 1, Kind::kToWhole},
                                {"ceiling", 1, Kind::kToWhole}, {"round", 2, Kind::kToDigits},
                                {"trunc", 2, Kind::kToDigits},  {"numeric", 2, Kind::kToDigits},
                                {"int2", 1, Kind::kCast},       {"int4", 1, Kind::kCast},
                                {"int8", 1, Kind::kCast},       {"float4", 1, Kind::kCast},
                                {"float8", 1, Kind::kCast},     {"numeric", 1, Kind::kCast}};

// These errors are exponents of two. A numeric has up to 16,383 decimal places, and a quotient or a
// function's result up to 1,000.
constexpr int kBelowNumeric = -54'000;
constexpr int kBelowAQuotient = -3'300;
constexpr int kNoError = -1'000'000;

// Numeric quotients and functions aim at 16 digits, and may fall four digits short.
constexpr int kErrorOfANumeric = -36;

// Before PostgreSQL 16, a numeric to a whole power is rounded to 16 places, however small it is.
constexpr int kErrorOfAFixedPlace = -50;

// Unlike pow(), the C library's cbrt() can return more than 1 for a number below 1.
constexpr int kErrorOfACubeRoot = -40;

// A time zone may be written up to a week from UTC.
constexpr double kFurthestZone = 8.0 * USECS_PER_DAY;

NumberType type_of_argument(const List* arguments, int position) {
  return number_type_of(exprType(static_cast<Node*>(list_nth(arguments, position))));
}

const Const* constant_at(const List* arguments, int position) {
  auto* node = static_cast<Node*>(list_nth(arguments, position));
  return IsA(node, Const) && !castNode(Const, node)->constisnull ? castNode(Const, node) : nullptr;
}

std::optional<Kind> kind_on_times(std::string_view name, const List* arguments) {
  const NumberType first = type_of_argument(arguments, 0);
  const NumberType last = type_of_argument(arguments, list_length(arguments) - 1);
  if (list_length(arguments) == 1) {
    const bool is_cast = name == "timestamp" || name == "timestamptz";
    return is_cast && is_ordered(first) ? std::optional(Kind::kCast) : std::nullopt;
  }
  if (name == "extract" || name == "date_part") {
    const Const* field = constant_at(arguments, 0);
    const bool is_epoch = field != nullptr && last != NumberType::kNone &&
                          pg_strcasecmp(TextDatumGetCString(field->constvalue), "epoch") == 0;
    return is_epoch ? std::optional(Kind::kEpoch) : std::nullopt;
  }
  const bool is_some_days = first == NumberType::kDate && is_integer(last);
  if (name == "-" && (is_some_days || (first == last && is_ordered(first)))) {
    return Kind::kMinus;
  }
  return name == "+" && is_some_days ? std::optional(Kind::kPlus) : std::nullopt;
}

std::optional<Kind> kind_of(std::string_view name, const List* arguments) {
  for (int i = 0; i < list_length(arguments); ++i) {
    if (!is_arithmetic(type_of_argument(arguments, i))) {
      return kind_on_times(name, arguments);
    }
  }
  for (const Named& known : kOnNumbers) {
    if (known.name == name && known.arguments == list_length(arguments)) {
      return known.kind;
    }
  }
  return std::nullopt;
}

// From PostgreSQL 15, the low 11 bits of a numeric's type modifier are a signed scale. Earlier
// scales are never negative, so the same formula reads them.
int scale_of(int32 modifier) { return (((modifier - VARHDRSZ) & 0x7ff) ^ 1024) - 1024; }

}  // namespace

std::optional<KnownCall> KnownCall::of(Node* node) {
  const bool is_operator = IsA(node, OpExpr);
  if (!is_operator && !IsA(node, FuncExpr)) {
    return std::nullopt;
  }
  const Oid id = is_operator ? castNode(OpExpr, node)->opno : castNode(FuncExpr, node)->funcid;
  List* arguments = is_operator ? castNode(OpExpr, node)->args : castNode(FuncExpr, node)->args;
  const NumberType result = number_type_of(exprType(node));
  if (result == NumberType::kNone || arguments == NIL || list_length(arguments) > 2) {
    return std::nullopt;
  }
  std::optional<Kind> kind;
  if (id < FirstGenbkiObjectId) {
    kind = kind_of(is_operator ? get_opname(id) : get_func_name(id), arguments);
  } else if (!is_operator && is_c_function(id, "exp_weight")) {
    kind = Kind::kExpWeight;
  }
  if (kind == Kind::kEpoch) {
    return KnownCall(*kind, list_make1(lsecond(arguments)), result, 0);
  }
  if (kind != Kind::kToDigits) {
    return kind ? std::optional(KnownCall(*kind, arguments, result, 0)) : std::nullopt;
  }
  const Const* digits = constant_at(arguments, 1);
  if (digits == nullptr) {
    return std::nullopt;
  }
  const int32 number = DatumGetInt32(digits->constvalue);
  if (id == F_NUMERIC_NUMERIC_INT4 && number < VARHDRSZ) {
    return KnownCall(Kind::kCast, list_make1(linitial(arguments)), result, 0);
  }
  // Older versions of PostgreSQL round to 2,000 places at most.
  return KnownCall(
      *kind, list_make1(linitial(arguments)), result,
      id == F_NUMERIC_NUMERIC_INT4 ? scale_of(number) : std::clamp(number, -200'000, 2000));
}

NumberType KnownCall::type_of_first() const { return type_of_argument(operands_, 0); }

int KnownCall::add_to(Steps& steps, std::span<const int> operands) const {
  const int a = operands.front();
  const int b = operands.back();
  const auto ln = [&](int operand) { return steps.apply(Operation::kLn, operand); };
  const auto power = [&](int exponent) { return steps.apply(Operation::kPower, a, exponent); };
  const auto over = [&](int above, int below) {
    return steps.apply(Operation::kDivide, above, below);
  };
  switch (kind_) {
    case Kind::kPlus:
      return rounded_to_result(steps, steps.apply(Operation::kAdd, a, b));
    case Kind::kMinus:
      return rounded_to_result(steps,
                               steps.apply(Operation::kAdd, a, steps.apply(Operation::kNegate, b)));
    case Kind::kTimes: {
      const int exact = steps.apply(Operation::kMultiply, a, b);
      return result_ == NumberType::kNumeric
                 ? steps.apply(Operation::kRound, exact, {DBL_MANT_DIG, kBelowNumeric})
                 : rounded_to_result(steps, exact);
    }
    case Kind::kOver:
      return is_integer(result_)               ? steps.apply(Operation::kTrunc, over(a, b))
             : result_ == NumberType::kNumeric ? with_library_error(steps, over(a, b))
                                               : rounded_to_result(steps, over(a, b));
    case Kind::kNegation:
      return steps.apply(Operation::kNegate, a);
    case Kind::kAbs:
      return steps.apply(Operation::kAbs, a);
    case Kind::kPower:
      return with_library_error(steps, power(b), true);
    case Kind::kSquareRoot:
      return with_library_error(steps, power(steps.constant(0.5)));
    case Kind::kCubeRoot: {
      const int exact = power(over(steps.constant(1), steps.constant(3)));
      return rounded_to_result(steps,
                               steps.apply(Operation::kBlur, exact, {kErrorOfACubeRoot, kNoError}));
    }
    case Kind::kExp:
      return with_library_error(steps, steps.apply(Operation::kExp, a));
    case Kind::kExpWeight:
      return steps.apply(Operation::kBlur, steps.apply(Operation::kExp, a),
                         {kErrorOfANumeric, kBelowNumeric});
    case Kind::kLn:
      return with_library_error(steps, ln(a), true);
    case Kind::kLog10:
      return with_library_error(steps, over(ln(a), ln(steps.constant(10))), true);
    case Kind::kLog:
      return with_library_error(steps, over(ln(b), ln(a)), true);
    case Kind::kToWhole:
      return steps.apply(Operation::kRound, a, {DBL_MANT_DIG, 0});
    case Kind::kToDigits:
      return to_decimal_place(steps, a);
    case Kind::kCast:
      return add_cast(steps, a);
    case Kind::kEpoch:
      return add_epoch(steps, a);
  }
  pg_unreachable();
}

int KnownCall::add_cast(Steps& steps, int operand) const {
  const NumberType from = type_of_first();
  if (!is_arithmetic(from)) {
    const int time = from == NumberType::kDate
                         ? steps.apply(Operation::kMultiply, operand, steps.constant(USECS_PER_DAY))
                         : operand;
    const bool changes_zone =
        (from == NumberType::kTimestampTz) != (result_ == NumberType::kTimestampTz);
    const Interval zones{Real::of(-kFurthestZone), Real::of(kFurthestZone)};
    return changes_zone ? steps.apply(Operation::kAdd, time, steps.constant(zones)) : time;
  }
  if (is_integer(result_)) {
    return is_integer(from) ? operand : steps.apply(Operation::kRound, operand, {DBL_MANT_DIG, 0});
  }
  // A float becomes a numeric by way of its first 6 or 15 digits.
  if (result_ == NumberType::kNumeric &&
      (from == NumberType::kFloat4 || from == NumberType::kFloat8)) {
    return steps.apply(Operation::kBlur, operand,
                       {from == NumberType::kFloat4 ? -16 : -45, kNoError});
  }
  return rounded_to_result(steps, operand);
}

int KnownCall::add_epoch(Steps& steps, int operand) const {
  constexpr double kSecondsTo2000 = double{POSTGRES_EPOCH_JDATE - UNIX_EPOCH_JDATE} * SECS_PER_DAY;
  const NumberType from = type_of_first();
  int seconds = from == NumberType::kDate
                    ? steps.apply(Operation::kMultiply, operand, steps.constant(SECS_PER_DAY))
                    : steps.apply(Operation::kDivide, operand, steps.constant(USECS_PER_SEC));
  if (from != NumberType::kDuration) {
    seconds = steps.apply(Operation::kAdd, seconds, steps.constant(kSecondsTo2000));
  }
  return steps.apply(Operation::kBlur, seconds, {kErrorOfANumeric, kNoError});
}

// Adds the rounding of an operation that returns the nearest value of its type.
int KnownCall::rounded_to_result(Steps& steps, int exact) const {
  switch (result_) {
    case NumberType::kFloat4:
      return steps.apply(Operation::kRound, exact, {FLT_MANT_DIG, FLT_MIN_EXP - FLT_MANT_DIG});
    case NumberType::kFloat8:
      return steps.apply(Operation::kRound, exact, {DBL_MANT_DIG, DBL_MIN_EXP - DBL_MANT_DIG});
    case NumberType::kDuration:
      // Before PostgreSQL 16, a difference of timestamps wraps around on overflow.
      return steps.apply(Operation::kUnlessWrapped, exact, {63, 0});
    default:
      return exact;
  }
}

// Adds the error of a numeric function. A float needs only rounding, because the intervals already
// allow for the C library's error.
int KnownCall::with_library_error(Steps& steps, int exact, bool is_to_a_fixed_place) const {
  if (result_ != NumberType::kNumeric) {
    return rounded_to_result(steps, exact);
  }
  return steps.apply(
      Operation::kBlur, exact,
      {kErrorOfANumeric, is_to_a_fixed_place ? kErrorOfAFixedPlace : kBelowAQuotient});
}

int KnownCall::to_decimal_place(Steps& steps, int exact) const {
  const int last_place = static_cast<int>(std::ceil(-digits_ * std::log2(10.0)));
  return steps.apply(Operation::kBlur, exact, {kNoError, last_place});
}

}  // namespace cascade::pg

// The operators and functions whose results can be bounded, and how SQL rounds those results.
#pragma once

#include <optional>

#include "pg/access/probe_plan.hpp"

namespace cascade::pg {

// A formula as it is being built. Its methods return the new step's number, and can ereport.
class Steps {
 public:
  std::span<const FormulaStep> all() const { return steps_.view(); }
  int constant(const Interval& value) { return steps_.add({Operation::kInput, {}, {}, value}); }
  int constant(double value) { return constant(Interval::of(value)); }
  int apply(Operation operation, int first, int second) {
    return steps_.add({operation, {first, second}, {}, {}});
  }
  int apply(Operation operation, int operand, std::array<int, 2> settings = {}) {
    return steps_.add({operation, {operand, operand}, settings, {}});
  }

 private:
  PlainList<FormulaStep> steps_;
};

// A call of one of those operators or functions. Its methods can ereport.
class KnownCall {
 public:
  static std::optional<KnownCall> of(Node* node);

  // The call's arguments that are numbers or times, and so need steps of their own.
  const List* operands() const { return operands_; }

  int add_to(Steps& steps, std::span<const int> operands) const;

  enum class Kind : std::uint8_t;

 private:
  KnownCall(Kind kind, List* operands, NumberType result, int digits)
      : kind_(kind), operands_(operands), result_(result), digits_(digits) {}

  NumberType type_of_first() const;
  int add_cast(Steps& steps, int operand) const;
  int add_epoch(Steps& steps, int operand) const;
  int rounded_to_result(Steps& steps, int exact) const;
  int with_library_error(Steps& steps, int exact, bool is_to_a_fixed_place = false) const;
  int to_decimal_place(Steps& steps, int exact) const;

  Kind kind_;
  List* operands_;
  NumberType result_;
  int digits_;  // the number of decimal places, for a call that rounds to some
};

}  // namespace cascade::pg

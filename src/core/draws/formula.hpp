// A weight's expression, as steps to be evaluated on intervals. Some inputs are known for a whole
// run, and others are the keys of a region.
#pragma once

#include "core/draws/interval.hpp"
#include "core/exact/array.hpp"

namespace cascade {

enum class Operation : std::uint8_t {
  kInput,  // a constant, unless it is set
  // These have one operand.
  kNegate,
  kAbs,
  kExp,
  kLn,
  kTrunc,
  kRound,
  kBlur,
  kUnlessWrapped,
  // These have two.
  kAdd,
  kMultiply,
  kDivide,
  kPower,
  kLeast,
  kGreatest,
  kCoalesce,
  kWithoutInteger,
  kEither,
  kBoth,
  kAtLeast,
  kAtMost
};

// This is plain data.
struct FormulaStep {
  Operation operation;
  std::array<int, 2> operands;  // earlier steps; a single one stands twice
  std::array<int, 2> settings;  // the further arguments of its function in interval.hpp
  Interval value;
};

class Formula {
 public:
  // The last step is the weight.
  explicit Formula(std::span<const FormulaStep> steps) { steps_.append(steps); }

  void set(int input, const Interval& value) { steps_[input].value = value; }

  // Computes every step. From then on only these inputs may be set.
  void fix_all_but(std::span<const int> inputs);

  const Interval& evaluate();

 private:
  Interval value_of(const FormulaStep& step) const;

  Array<FormulaStep> steps_;
  Array<int> varying_;
};

}  // namespace cascade

#include "core/draws/formula.hpp"

#include <new>

namespace cascade {

void Formula::fix_all_but(std::span<const int> inputs) {
  Array<bool> varies(steps_.size(), false);
  for (const int input : inputs) {
    varies[input] = true;
  }
  varying_.resize(0);
  for (std::size_t i = 0; i < steps_.size(); ++i) {
    FormulaStep& step = steps_[i];
    step.value = value_of(step);
    if (step.operation != Operation::kInput &&
        (varies[step.operands[0]] || varies[step.operands[1]])) {
      varies[i] = true;
      varying_.push_back(static_cast<int>(i));
    }
  }
}

const Interval& Formula::evaluate() {
  for (const int step : varying_) {
    // In place, since a copy would stall on the narrow stores that have just made the value.
    new (&steps_[step].value) Interval(value_of(steps_[step]));
  }
  return steps_[steps_.size() - 1].value;
}

Interval Formula::value_of(const FormulaStep& step) const {
  const Interval& a = steps_[step.operands[0]].value;
  const Interval& b = steps_[step.operands[1]].value;
  switch (step.operation) {
    case Operation::kInput:
      return step.value;
    case Operation::kNegate:
      return -a;
    case Operation::kAbs:
      return abs(a);
    case Operation::kExp:
      return exp(a);
    case Operation::kLn:
      return ln(a);
    case Operation::kTrunc:
      return trunc(a);
    case Operation::kRound:
      return rounded(a, step.settings[0], step.settings[1]);
    case Operation::kBlur:
      return blurred(a, step.settings[0], step.settings[1]);
    case Operation::kUnlessWrapped:
      return unless_wrapped(a, step.settings[0]);
    case Operation::kAdd:
      return a + b;
    case Operation::kMultiply:
      return a * b;
    case Operation::kDivide:
      return a / b;
    case Operation::kPower:
      return power(a, b);
    case Operation::kLeast:
      return least(a, b);
    case Operation::kGreatest:
      return greatest(a, b);
    case Operation::kCoalesce:
      return coalesce(a, b);
    case Operation::kWithoutInteger:
      return without_integer(a, b);
    case Operation::kEither:
      return either(a, b);
    case Operation::kBoth:
      return both(a, b);
    case Operation::kAtLeast:
      return at_least(a, b);
    case Operation::kAtMost:
      return at_most(a, b);
  }
  return Interval::everything();
}

}  // namespace cascade

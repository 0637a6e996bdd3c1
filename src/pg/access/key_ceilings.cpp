#include "pg/access/key_ceilings.hpp"

namespace cascade::pg {

KeyCeilings::KeyCeilings(const IndexKeys& keys, const ProbePlan& plan, Formula formula)
    : keys_(keys), prefix_(plan.prefix), formula_(std::move(formula)) {
  Array<int> steps;
  for (const InputPlan& input : plan.inputs) {
    if (input.source == Source::kKey) {
      inputs_.push_back(input);
      steps.push_back(input.step);
      last_column_ = std::max(last_column_, input.number);
    }
  }
  formula_.fix_all_but(steps.view());
  without_keys_ = formula_.evaluate().ceiling();
}

Ceiling KeyCeilings::between(IndexTuple first_tuple, IndexTuple last_tuple) {
  if (inputs_.empty()) {
    return without_keys_;
  }
  IndexKey first;
  IndexKey last;
  // A column is in order only among rows whose earlier columns are equal.
  int ordered = prefix_;
  keys_.read_key(first_tuple, first);
  keys_.read_key(last_tuple, last);
  while (ordered < std::min({last_column_, first.columns, last.columns}) &&
         keys_.compare(first[ordered], last[ordered], ordered) == 0) {
    ++ordered;
  }
  for (const InputPlan& input : inputs_) {
    formula_.set(input.step,
                 input.number <= ordered ? range_of(input, first, last) : Interval::everything());
  }
  return formula_.evaluate().ceiling();
}

Interval KeyCeilings::range_of(const InputPlan& input, const IndexKey& first,
                               const IndexKey& last) const {
  const int column = input.number;
  const auto has_value = [=](const IndexKey& key) {
    return column < key.columns && !key.nulls[column];
  };
  const IndexKey& nearer_nulls = keys_.has_nulls_first(column) ? first : last;
  const IndexKey& further = keys_.has_nulls_first(column) ? last : first;
  if (column < further.columns && further.nulls[column]) {
    return Interval::null();
  }
  const IndexKey& low = keys_.descends(column) ? last : first;
  const IndexKey& high = keys_.descends(column) ? first : last;
  Interval range = Interval::everything();
  if (has_value(low)) {
    range = at_least(range, interval_of(low[column], input.type));
  }
  if (has_value(high)) {
    range = at_most(range, interval_of(high[column], input.type));
  }
  range.may_be_null = !has_value(nearer_nulls);
  return range;
}

}  // namespace cascade::pg

#include "pg/planner/tightness.hpp"

#include "pg/base/boundary.hpp"

extern "C" {
#include <access/xact.h>
#include <catalog/pg_statistic.h>
#include <optimizer/optimizer.h>
#include <utils/lsyscache.h>
#include <utils/selfuncs.h>
}

namespace cascade::pg {
namespace {

constexpr int kQuantiles = 32;

// A later column of an index helps only where the first has long runs of one value.
constexpr double kShareInTies = 0.5;

struct Spread {
  std::array<Interval, kQuantiles> quantiles;  // the last is the highest value seen
  Interval whole;
  double share_in_ties;

  static Spread at(const Interval& value) {
    Spread spread{{}, value, 0};
    spread.quantiles.fill(value);
    return spread;
  }
};

struct Sampled {
  Interval value;
  double share;
};

// Adds the values from one kind of statistics, and returns the share of the rows that they stand
// for.
double add_values(HeapTuple statistics, int kind, double share, NumberType type,
                  PlainList<Sampled>& values) {
  const bool has_shares = kind == STATISTIC_KIND_MCV;
  AttStatsSlot slot;
  if (!get_attstatsslot(&slot, statistics, kind, InvalidOid,
                        ATTSTATSSLOT_VALUES | (has_shares ? ATTSTATSSLOT_NUMBERS : 0))) {
    return 0;
  }
  double added = 0;
  for (int i = 0; i < slot.nvalues; ++i) {
    const Interval value = boundary([&] { return interval_of({slot.values[i], false}, type); });
    if (value.has_numbers() && value.is_finite()) {
      values.add({value, has_shares ? slot.numbers[i] : share / slot.nvalues});
      added += values.view().back().share;
    }
  }
  free_attstatsslot(&slot);
  return added;
}

Spread spread_of_term(PlannerInfo* level, Node* term, NumberType type) {
  VariableStatData found;
  examine_variable(level, term, 0, &found);
  PlainList<Sampled> values;
  double in_ties = 0;
  double total = 0;
  if (HeapTupleIsValid(found.statsTuple)) {
    in_ties = add_values(found.statsTuple, STATISTIC_KIND_MCV, 0, type, values);
    total = in_ties + add_values(found.statsTuple, STATISTIC_KIND_HISTOGRAM,
                                 std::max(1 - in_ties, 0.0), type, values);
  }
  ReleaseVariableStats(found);
  if (values.size() == 0) {
    return Spread::at(Interval::of(1.0));
  }
  const std::span<Sampled> sorted = values.items();
  std::sort(sorted.begin(), sorted.end(),
            [](const Sampled& a, const Sampled& b) { return a.value.low < b.value.low; });
  Spread spread = Spread::at(sorted.back().value);
  spread.whole = either(sorted.front().value, sorted.back().value);
  spread.share_in_ties = in_ties;
  double passed = 0;
  int next = 0;
  for (const Sampled& sampled : sorted) {
    passed += sampled.share;
    for (; next < kQuantiles - 1 && next * total <= passed * (kQuantiles - 1); ++next) {
      spread.quantiles[next] = sampled.value;
    }
  }
  return spread;
}

Spread spread_of(const HeapWeight& weight, const InputPlan& input, Node* source) {
  if (contain_var_clause(source)) {
    const bool is_own = input.source == Source::kKey || input.table == weight.heap.table();
    return spread_of_term(is_own && weight.heap.is_in_a_branch() ? weight.heap.root : weight.level,
                          source, input.type);
  }
  // A value that is not yet known is guessed to be about now if it is a time, and otherwise 1.
  const TimestampTz now = GetCurrentTransactionStartTimestamp();
  return Spread::at(Interval::of_integer(input.type == NumberType::kDate ? now / USECS_PER_DAY
                                         : is_ordered(input.type) && !is_arithmetic(input.type)
                                             ? now
                                             : 1));
}

}  // namespace

bool may_have_a_ceiling(const HeapWeight& weight, const WeightFormula& formula) {
  const auto is_constraint = [](const InputPlan& input) {
    return input.source == Source::kConstraint;
  };
  // A constant weight is accepted even if it is invalid. The first row will raise the error.
  if (formula.unknown == nullptr &&
      !(contain_var_clause(weight.weight) && std::ranges::all_of(formula.inputs, is_constraint))) {
    return true;
  }
  return boundary([&] {
    Formula trial(formula.steps);
    for (const InputPlan& input : formula.inputs) {
      if (!is_constraint(input)) {
        trial.set(input.step, Interval::of(1.0));
      }
    }
    trial.fix_all_but({});
    return !trial.evaluate().ceiling().is_none();
  });
}

double log_of_mean_ceiling(const HeapWeight& weight, const IndexRange& range,
                           const WeightFormula& formula) {
  PlainList<Spread> spreads;
  bool has_ties = false;
  for (const InputPlan& input : formula.inputs) {
    spreads.add(
        spread_of(weight, input, static_cast<Node*>(list_nth(formula.sources, spreads.size()))));
    has_ties = has_ties || (input.source == Source::kKey && input.number == range.prefix &&
                            spreads.view().back().share_in_ties >= kShareInTies);
  }
  return boundary([&] {
    Formula trial(formula.steps);
    WideFloat sum;
    int count = 0;
    for (int point = 0; point < kQuantiles; ++point) {
      for (std::size_t i = 0; i < formula.inputs.size(); ++i) {
        const InputPlan& input = formula.inputs[i];
        const Spread& spread = spreads.view()[i];
        const int position = input.number - range.prefix;
        if (input.source == Source::kKey && (position == 0 || has_ties)) {
          // Each column takes its quantiles in a different order, so that the columns do not rise
          // together.
          trial.set(input.step,
                    spread.quantiles[(point * (1 + 12 * position) + 7 * position) % kQuantiles]);
        } else if (input.source != Source::kConstraint) {
          trial.set(input.step, spread.whole);
        }
      }
      trial.fix_all_but({});
      if (const Ceiling ceiling = trial.evaluate().ceiling(); !ceiling.is_none()) {
        sum = ceiling.is_zero() ? sum : sum + ceiling.estimate();
        ++count;
      }
    }
    return count == 0     ? HUGE_VAL
           : is_zero(sum) ? -1e9
                          : std::log2(sum.mantissa / count) + sum.exponent;
  });
}

}  // namespace cascade::pg

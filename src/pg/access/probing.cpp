#include "pg/access/probing.hpp"

extern "C" {
#include <access/xact.h>
}

namespace cascade::pg {
namespace {

// Work is counted in tries. One costs about as much as sweeping a page.
constexpr double kWorkOfAnEntry = 1.0 / 24;
constexpr double kWorkOfARow = 0.05;  // in an own plan
constexpr double kWorkOfItsPage = 0.5;
constexpr double kLeastWorkIfForced = 5000;

// The share of the other way's work that probes may cost: with nothing to show, and as they finish.
// A sweep is far quicker than the aggregate, and so leaves more room than a leaf's own plan.
struct Share {
  double at_first;
  double at_last;

  double when(double done) const { return at_first + unfused((at_last - at_first) * done); }
};
constexpr Share kShareOfASweep{0.1, 0.66};
constexpr Share kShareOfAnOwnPlan{0.12, 0.25};

// An own plan that starts at no cost goes this far before any probe, which settles a tiny tenant.
constexpr double kPagesPulledFirst = 8;

List* own_plans_first(const List* leaves) {
  List* with = NIL;
  List* without = NIL;
  for (Leaf* leaf : each<Leaf>(leaves)) {
    List*& list = leaf->own_plan != nullptr ? with : without;
    list = lappend(list, leaf);
  }
  return list_concat(with, without);
}

// A walk over just the query's rows settles a tiny tenant as quickly.
bool are_worth_pulling_first(const List* leaves) {
  const auto* first = static_cast<Leaf*>(linitial(leaves));
  return first->own_plan != nullptr && !IsA(first->own_plan, BitmapHeapScanState) &&
         !first->walk.shares_work;
}

}  // namespace

Probing::Probing(const Leaves& leaves, const List* wanted, const Weighing& weighing,
                 ProbeBudget& budget, ScanCounts& counts)
    : IndexedTable(leaves.all(), weighing),
      leaves_(call_postgres([=] { return own_plans_first(wanted); })),
      weighing_(weighing),
      budget_(budget),
      counts_(counts),
      probes_(most_entries_of_a_walk(), budget.likely_k),
      rest_(leaves_, probes_.drawn_slots(), counts),
      rows_(weighing, kNoColumn) {}

bool Probing::probe(Generator& bits) {
  Coin coin(bits);
  const bool is_open = std::exchange(has_begun_, true) || begin();
  const bool is_done = is_open && probes_.run(*this, coin);
  has_drawn_all_ = is_open && has_equal_weights() && probes_.has_run_out();
  counts_.probes += probes_.probes() - std::exchange(counted_.probes, probes_.probes());
  counts_.index_entries +=
      probes_.entries() - std::exchange(counted_.index_entries, probes_.entries());
  counts_.gave_up = counts_.gave_up || !(is_done || has_drawn_all_);
  return is_done;
}

void Probing::end_probing() {
  close();
  if (std::exchange(has_begun_, false)) {
    budget_.credit = std::clamp(budget_.credit + earned() - spent(), 0.0, ProbeBudget::kFullCredit);
  }
}

bool Probing::begin() {
  // SERIALIZABLE notices an earlier write only by visiting its row.
  if (leaves_ == NIL || IsolationIsSerializable()) {
    return false;
  }
  if (!budget_.is_forced && are_worth_pulling_first(leaves_)) {
    while (pages_pulled_ < kPagesPulledFirst && rest_.is_at_own_plan()) {
      if (!take_turn()) {
        return false;
      }
    }
    if (rest_.is_at_end()) {
      return false;
    }
  }
  const std::optional<Weight> constant = constant_weight();
  return constant && open(leaves_, *constant, [this] { return may_go_on(); });
}

// Zero if the weights differ. Nothing if there is no row, or their one weight is not positive. An
// expression may fail, and so waits for a row.
std::optional<Weight> Probing::constant_weight() {
  const auto* leaf = static_cast<Leaf*>(linitial(leaves_));
  if (!leaf->columns[weighing_.weight].is_constant) {
    return Weight();
  }
  Weight weight;
  if (Expr* expression = leaf->entry(kLeafEntries + weighing_.weight); IsA(expression, Const)) {
    const Const* literal = castNode(Const, expression);
    if (!literal->constisnull && is_valid_weight(literal->constvalue, weighing_.type)) {
      weight = read_weight({literal->constvalue, false}, weighing_.type).take();
    }
  } else {
    while (set_aside_.empty() && take_turn()) {
    }
    weight = set_aside_.empty() ? Weight() : set_aside_[0].weight;
  }
  return weight.is_zero() ? std::nullopt : std::optional(weight);
}

// False if the other way has ended, or its rows have filled work_mem.
bool Probing::take_turn() {
  if (set_aside_.size() * sizeof(SetAside) > work_bytes() / 2 || !rest_.next()) {
    return false;
  }
  if (rest_.leaf().own_plan != nullptr) {
    ++pages_pulled_;
    rows_pulled_ += static_cast<double>(rest_.offsets().size());
  }
  rows_.read(rest_);
  if (!may_set_aside(rows_)) {
    return false;
  }
  for (std::size_t row = 0; row < rows_.size(); ++row) {
    set_aside_.push_back(
        {rest_.address(rows_.offset(row)), read_weight(rows_.weight(row), weighing_.type).take()});
  }
  return true;
}

bool Probing::is_worth_a_try(const Probes<Value>& probes) {
  if (budget_.limit >= 0 && (std::cmp_greater_equal(probes.probes(), budget_.limit) ||
                             (rest_.is_at_own_plan() && !take_turn()))) {
    return false;
  }
  return !wants_too_many() && may_go_on();
}

bool Probing::may_go_on() {
  while (spent() >= budget_.credit + earned()) {
    if (!rest_.is_at_own_plan() || !take_turn()) {
      return false;
    }
  }
  return true;
}

double Probing::spent() const {
  return tally().fetches + unfused(tally().entries * kWorkOfAnEntry);
}

double Probing::earned() const {
  const std::optional<Limits>& limits = probes_.limits();
  const double done = limits && limits->k > 0 ? static_cast<double>(probes_.draws().size()) /
                                                    static_cast<double>(limits->k)
                                              : 0;
  const Tally& seen = tally();
  const double rows = std::max(
      {rows_pulled_, seen.rows_walked, seen.hits > 0 ? seen.slots * seen.hits / seen.tries : 0});
  const double pages_of_a_row = pages_pulled_ >= kPagesPulledFirst && rows_pulled_ > 0
                                    ? std::min(pages_pulled_ / rows_pulled_, 1.0)
                                    : 0;
  const double swept = std::max(seen.pages_to_sweep, budget_.is_forced ? kLeastWorkIfForced : 0);
  return unfused(kShareOfASweep.when(done) * swept) +
         unfused(kShareOfAnOwnPlan.when(done) * rows *
                 (kWorkOfARow + unfused(kWorkOfItsPage * pages_of_a_row)));
}

// Each draw takes a try at least, so that many would cost more than reading every page.
bool Probing::wants_too_many() const {
  const double pages = tally().pages_to_sweep + tally().slots / kSlotsPerPage;
  return probes_.limits() &&
         static_cast<double>(probes_.limits()->k) > std::max(pages, kLeastWorkIfForced);
}

}  // namespace cascade::pg

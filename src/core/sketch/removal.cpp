#include "core/sketch/removal.hpp"

#include "core/exact/order.hpp"

namespace cascade {
namespace {

[[noreturn]] void fail_on_absent_row() {
  throw std::invalid_argument("cannot remove a row that was not added to the sketch");
}

// The rows to remove, which may be repeated, each to be found at most once.
class Wanted {
 public:
  explicit Wanted(std::span<const Row<Text>> rows) : found_(rows.size(), 0) {
    rows_.append(rows);
    std::sort(rows_.begin(), rows_.end(), order());
  }

  // Whether the row is one of them.
  bool strike(const Row<Text>& row) {
    const auto [first, end] = std::equal_range(rows_.begin(), rows_.end(), row, order());
    if (first == end) {
      return false;
    }
    if (++found_[first - rows_.begin()] > end - first) {
      throw std::invalid_argument(
          "cannot remove a row while another of the same value and weight stays in the sketch");
    }
    return true;
  }

  void add_those_not_found(ExactSum& sum) const {
    for (std::size_t i = 0; i < rows_.size(); i += std::max<std::size_t>(found_[i], 1)) {
      if (found_[i] == 0) {
        sum.add(rows_[i].weight);
      }
      host::check_for_cancel_at(i);
    }
  }

 private:
  struct Order {
    std::size_t& comparisons;

    bool operator()(const Row<Text>& a, const Row<Text>& b) const {
      host::check_for_cancel_at(comparisons++);
      const auto key = [](Text text) { return std::pair(text.is_null(), text.view()); };
      const std::strong_ordering by_value = key(a.value) <=> key(b.value);
      return std::is_lt(std::is_eq(by_value) ? compare(a.weight, b.weight) : by_value);
    }
  };

  Order order() { return {comparisons_}; }

  Array<Row<Text>> rows_;
  Array<std::uint32_t> found_;  // for each run of equal rows, at its first
  std::size_t comparisons_ = 0;
};

}  // namespace

void remove_rows(const Cascade<Text>& sketch, const Cascade<Text>& removed,
                 std::optional<Cascade<Text>>& rest) {
  if (!removed.tail().is_zero()) {
    throw std::invalid_argument(
        "the sketch of the rows to remove must hold them all, so its k must be at least their "
        "number");
  }
  if (removed.count() > sketch.count()) {
    fail_on_absent_row();
  }
  const std::uint64_t count = sketch.count() - removed.count();
  const bool keeps_k = sketch.tail().is_zero() || count == 0;
  rest.emplace(sketch.k() - (keeps_k ? 0 : std::min(sketch.k(), removed.count())));

  Wanted wanted(removed.rows());
  PlainValues borrowed;
  ExactSum displaced;
  std::uint64_t left = 0;
  for (const Row<Text>& row : sketch.rows()) {
    if (wanted.strike(row)) {
      continue;
    }
    if (++left <= rest->k()) {
      rest->restore_level(row, borrowed);
    } else {
      displaced.add(row.weight);
    }
    host::check_for_cancel_at(left);
  }

  ExactSum unseen;
  wanted.add_those_not_found(unseen);
  const std::optional<Decimal> old_tail = Decimal::of(sketch.tail()).minus(Decimal::of(unseen));
  if (!old_tail || left > count || old_tail->groups.empty() != (left == count)) {
    fail_on_absent_row();
  }
  if (!old_tail->groups.empty()) {
    displaced.add(old_tail->to_weight().get());
  }
  rest->restore_tail(Decimal::of(displaced).to_weight().get(), count);
}

}  // namespace cascade

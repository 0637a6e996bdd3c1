#include "pg/planner/probe_choice.hpp"

#include <tuple>

#include "pg/access/heap.hpp"
#include "pg/access/index_page.hpp"
#include "pg/base/expressions.hpp"
#include "pg/planner/tightness.hpp"

extern "C" {
#include <optimizer/optimizer.h>
}

namespace cascade::pg {
namespace {

// Besides leaf pages, a probe by index reads the row's heap page, and now and then an internal
// page.
constexpr double kFurtherPagesByIndex = 1.5;

struct Option {
  const IndexRange* range;
  double work_of_a_row;
  WeightFormula formula;
};

// The pages that are opened to find one entry. Infinite for an index that cannot be read.
double work_of_a_row(const RelOptInfo* heap, const IndexRange& range) {
  if (range.index == nullptr) {
    return std::max(heap->pages * double{kRowsPerPage} / clamp_row_est(heap->tuples), 1.0);
  }
  Relation index = index_open(range.index->indexoid, NoLock);
  bool orders_by_address;
  bool has_posting_lists;
  _bt_metaversion(index, &orders_by_address, &has_posting_lists);
  index_close(index, NoLock);
  const auto room = static_cast<double>(most_entries_of_a_leaf(has_posting_lists));
  const double leaves = range.index->pages * room / clamp_row_est(range.index->tuples);
  return orders_by_address ? std::clamp(leaves, 1.0, 10.0) + kFurtherPagesByIndex : HUGE_VAL;
}

// Whether the first range bounds every part of the weight that the second does, and has no more
// entries.
bool is_as_good(const IndexRange& first, const IndexRange& second) {
  bool has_its_terms = list_length(first.terms) >= list_length(second.terms);
  for (int i = 0; has_its_terms && i < list_length(second.terms); ++i) {
    has_its_terms = list_nth(first.terms, i) == list_nth(second.terms, i);
  }
  return has_its_terms && first.entries <= second.entries;
}

// Lists the whole heap and the range of each usable index, with the most promising first.
List* ranges_of(const HeapWeight& weight) {
  RelOptInfo* heap = weight.heap.rel;
  const IndexRange whole{nullptr, 0, NIL, NIL, clamp_row_est(heap->tuples)};
  List* ranges = list_make1(shallow_copy_of(&whole));
  const List* terms = terms_of(weight);
  for (IndexOptInfo* index : each<IndexOptInfo>(heap->indexlist)) {
    if (IndexRange* range = range_of(weight.heap.root, index, terms, weight.filter)) {
      ranges = lappend(ranges, range);
    }
  }
  list_sort(ranges, [](const ListCell* first, const ListCell* second) {
    const auto rank = [](const ListCell* cell) {
      const auto* range = static_cast<IndexRange*>(lfirst(cell));
      return std::tuple(-list_length(range->terms), range->entries, -list_length(range->conditions),
                        range->index != nullptr ? range->index->pages : 0,
                        range->index != nullptr ? range->index->indexoid : 0);
    };
    return static_cast<int>(rank(first) > rank(second)) -
           static_cast<int>(rank(first) < rank(second));
  });
  return ranges;
}

// Lists the ways to probe the heap that may give a ceiling, and that no other is sure to beat.
PlainList<Option> options_for(const HeapWeight& weight, Node** unknown) {
  PlainList<Option> options;
  const auto add = [&](Option option) {
    option.formula = formula_of(weight, *option.range);
    if (may_have_a_ceiling(weight, option.formula)) {
      options.add(option);
    } else if (*unknown == nullptr) {
      *unknown = option.formula.unknown;
    }
  };
  // All ranges that hold no part of the weight have the same formula, so only the cheapest is kept.
  Option plain{};
  for (const IndexRange* range : each<IndexRange>(ranges_of(weight))) {
    if (std::ranges::any_of(options.view(), [&](const Option& option) {
          return is_as_good(*option.range, *range);
        })) {
      continue;
    }
    const Option option{range, work_of_a_row(weight.heap.rel, *range), {}};
    if (std::isinf(option.work_of_a_row)) {
      continue;
    }
    if (range->terms != NIL) {
      add(option);
    } else if (plain.range == nullptr ||
               range->entries * option.work_of_a_row < plain.range->entries * plain.work_of_a_row) {
      plain = option;
    }
  }
  if (plain.range != nullptr) {
    add(plain);
  }
  return options;
}

// Picks the option with the least expected work. The number of tries is in proportion to the total
// bound.
const Option& best_of(const HeapWeight& weight, std::span<const Option> options) {
  const Option* best = &options.front();
  double lowest = HUGE_VAL;
  for (const Option& option : options.size() > 1 ? options : std::span<const Option>()) {
    const double bound = std::log2(option.range->entries * option.work_of_a_row) +
                         log_of_mean_ceiling(weight, *option.range, option.formula);
    if (bound < lowest) {
      lowest = bound;
      best = &option;
    }
  }
  return *best;
}

int number_of(Node* value, List** values) {
  for (int i = 0; i < list_length(*values); ++i) {
    if (equal(value, list_nth(*values, i))) {
      return i;
    }
  }
  *values = lappend(*values, value);
  return list_length(*values) - 1;
}

List* plan_of(const Option& option, List** values) {
  const IndexRange& range = *option.range;
  PlainList<KeyPlan> keys;
  for (const IndexCondition* key : each<IndexCondition>(range.conditions)) {
    keys.add(
        {key->column, key->comparison, key->value != nullptr ? number_of(key->value, values) : 0});
  }
  PlainList<InputPlan> inputs;
  for (InputPlan input : option.formula.inputs) {
    if (input.source == Source::kValue || input.source == Source::kLateValue) {
      input.number =
          number_of(static_cast<Node*>(list_nth(option.formula.sources, input.number)), values);
    }
    inputs.add(input);
  }
  return ProbePlan{range.index != nullptr ? range.index->indexoid : InvalidOid, range.prefix,
                   keys.view(), option.formula.steps, inputs.view()}
      .to_list();
}

// The plan for a heap that is empty now. It has no ceiling, so any rows that the heap has gained by
// the time of execution are all opened.
List* plan_of_an_empty_heap() {
  const FormulaStep anything{Operation::kInput, {}, {}, Interval::everything()};
  return ProbePlan{InvalidOid, 0, {}, {&anything, 1}, {}}.to_list();
}

// Whether each column of the expression is a column in this heap too.
bool has_only_columns(const PlannedHeaps& heaps, const PlannedHeap& heap, Node* expression) {
  return all_nodes(expression, [&](Node* node) {
    return !IsA(node, Var) || IsA(heaps.in_terms_of(heap, node), Var);
  });
}

}  // namespace

ChosenProbes choose_probes(PlannerInfo* root, const PlannedHeaps& heaps, Node* weight,
                           List* filter) {
  ChosenProbes chosen{};
  const double pages = heaps.pages();
  double work = 0;
  for (const PlannedHeap* heap : each<PlannedHeap>(heaps.all())) {
    CHECK_FOR_INTERRUPTS();
    const HeapWeight of_heap{
        root,
        *heap,
        heaps.in_terms_of(*heap, weight),
        castNode(List, heaps.in_terms_of(*heap, as_node(filter))),
        pages,
        list_length(heaps.all()) == 1 || has_only_columns(heaps, *heap, weight)};
    Node* unknown = nullptr;
    const PlainList<Option> options = options_for(of_heap, &unknown);
    if (options.size() == 0 && (heap->rel->pages > 0 || pages == 0)) {
      return {NIL, NIL, 0, 0, heap, unknown};
    }
    if (options.size() == 0) {
      chosen.plans = lappend(chosen.plans, plan_of_an_empty_heap());
      continue;
    }
    const Option& best = best_of(of_heap, options.view());
    chosen.plans = lappend(chosen.plans, plan_of(best, &chosen.values));
    chosen.entries += best.range->entries;
    work += best.range->entries * best.work_of_a_row;
  }
  chosen.work_of_a_row = work / chosen.entries;
  return chosen;
}

}  // namespace cascade::pg

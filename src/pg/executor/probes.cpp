#include "pg/executor/probes.hpp"

#include "pg/access/heap_regions.hpp"
#include "pg/executor/settings.hpp"

extern "C" {
#include <access/relation.h>
#include <access/xact.h>
}

namespace cascade::pg {
namespace {

// These amounts of work are in the units of an Allowance.
constexpr double kWorkOfATry = 0.25;
constexpr double kWorkOfATidiedRow = 0.5;

// Regions seldom have room for more than this many rows for each row that they really hold.
constexpr double kRoomForARow = 8;

// The share of rows kept is estimated as if this many more fetches had failed, so that one lucky
// row does not count for too much.
constexpr std::uint64_t kDoubtedFetches = 4;

// The most pages in the first block of the regions' memory. A large block is cheap, because only
// the pages that are used are touched.
constexpr Size kMostFirstPages = 1024;

constexpr const char* kTooManyWanted = "so many rows are wanted that probes would cost more";

bool has_late_values(const ProbePlan& plan) {
  return std::any_of(plan.inputs.begin(), plan.inputs.end(),
                     [](const InputPlan& input) { return input.source == Source::kLateValue; });
}

// Returns null if the index no longer exists. Can ereport.
const IndexKeys* open_index(const ProbePlan& plan, const Joins& joins) {
  PlainList<NullableDatum> values;
  for (const KeyPlan& key : plan.keys) {
    values.add(OidIsValid(key.comparison) ? joins.value(key.value) : NullableDatum{0, true});
  }
  // This session may have dropped the index while a cursor was open.
  Relation index = try_relation_open(plan.index, AccessShareLock);
  return index != nullptr ? new (palloc(sizeof(IndexKeys))) IndexKeys(index, plan, values.view())
                          : nullptr;
}

}  // namespace

bool Probes::go_on() {
  const char* reason = std::exchange(has_begun_, true) ? nullptr : begin();
  if (reason == nullptr && (reason = prepare()) == nullptr) {
    return true;
  }
  node_.why_it_gave_up = reason;
  has_given_up_ = true;
  end();
  return false;
}

// begin(), find_a_row() and prepare() return the reason to give up, or null to go on.
const char* Probes::begin() {
  if (IsolationIsSerializable()) {
    return "SERIALIZABLE notices an earlier write only by visiting its row";
  }
  if (may_vacuum_early() || node_.scan.ss.ps.state->es_snapshot->snapshot_type != SNAPSHOT_MVCC) {
    return "the snapshot does not keep old rows from VACUUM";
  }
  if (node_.joins.may_see_twins()) {
    return kMaySeeTwins;
  }
  const MemoryScope scope(lasting_);
  const List* heaps = call_postgres([this] { return node_.joins.start(); });
  const Allowance& allowance = node_.options.allowance;
  if (node_.credit < allowance.credit &&
      node_.credit + allowance.sure < kWorkOfAHeap * list_length(heaps)) {
    return "probes had not paid in earlier runs";
  }
  bool needs_a_row = false;
  for (const Heap* heap : each<Heap>(heaps)) {
    Probed probed{heap, 0, nullptr, nullptr};
    const ProbePlan plan = node_.joins.plan_of(*heap);
    call_postgres([&] {
      probed.pages = RelationGetNumberOfBlocks(heap->table());
      probed.keys =
          probed.pages > 0 && OidIsValid(plan.index) ? open_index(plan, node_.joins) : nullptr;
    });
    if (probed.pages > 0 && OidIsValid(plan.index) && probed.keys == nullptr) {
      return "an index has been dropped";
    }
    if (probed.pages > 0) {
      heaps_.push_back(probed);
      needs_a_row = needs_a_row || has_late_values(plan);
    }
  }
  // With a smaller first block, the C library gives the memory back after each statement, and
  // faulting it in again takes a quarter of the next one's time.
  const Size first_block = std::min<Size>(work_bytes() / BLCKSZ * 5 / 8, kMostFirstPages) * BLCKSZ;
  call_postgres([&] {
    const Size block = std::max<Size>(first_block / BLCKSZ / 8, 1) * BLCKSZ;
    memory_ = AllocSetContextCreateInternal(lasting_, "regions", first_block, block, first_block);
    memory_of_drawn_ = AllocSetContextCreateInternal(lasting_, "drawn places", 0, BLCKSZ, BLCKSZ);
  });
  if (needs_a_row) {
    if (const char* reason = find_a_row(); reason != nullptr || rows_kept_ == 0) {
      return reason;
    }
  }
  set_ceilings();
  return nullptr;
}

// Computing part of the weight could raise an error, which the query must not do if it has no rows.
// So that part waits until tries under equal ceilings have found a row. Those tries have no effect
// on the draws that follow.
const char* Probes::find_a_row() {
  is_finding_a_row_ = true;
  set_ceilings();
  const char* reason = nullptr;
  while (rows_kept_ == 0 && (reason = prepare()) == nullptr && !pool().empty()) {
    try_once();
  }
  is_finding_a_row_ = false;
  return reason;
}

const char* Probes::prepare() {
  while (true) {
    host::check_for_cancel();
    if (regions_->are_bounded() && pool().empty()) {
      return nullptr;
    }
    if (const char* reason = reason_to_stop()) {
      return reason;
    }
    const std::size_t of_drawn = MemoryContextMemAllocated(memory_of_drawn_, false);
    if (MemoryContextMemAllocated(memory_, false) + of_drawn > work_bytes()) {
      if (tries_ == tries_before_ || of_drawn > work_bytes() / 3) {
        return "the probes needed more than work_mem";
      }
      forget_regions();
    } else if (regions_->are_bounded()) {
      return nullptr;
    } else {
      const MemoryScope scope(memory_);
      regions_->open_unbounded();
    }
  }
}

void Probes::set_ceilings() {
  const MemoryScope scope(lasting_);
  for (Probed& probed : heaps_) {
    ProbePlan plan = node_.joins.plan_of(*probed.heap);
    const FormulaStep one{Operation::kInput, {}, {}, Interval::of(1.0)};
    if (is_finding_a_row_) {
      plan.steps = {&one, 1};
      plan.inputs = {};
    }
    Formula formula = formula_of(*probed.heap, plan);
    if (probed.keys == nullptr) {
      formula.fix_all_but({});
      probed.items = create_in<HeapRegions>(lasting_, *probed.heap, probed.pages,
                                            formula.evaluate().ceiling(), *this);
      continue;
    }
    probed.items =
        create_in<BTreeRegions>(lasting_, *probed.heap, *probed.keys,
                                KeyCeilings(*probed.keys, plan, std::move(formula)), *this);
  }
  forget_regions();
}

Formula Probes::formula_of(const Heap& heap, const ProbePlan& plan) {
  Formula formula(plan.steps);
  for (const InputPlan& input : plan.inputs) {
    if (input.source == Source::kValue || input.source == Source::kLateValue) {
      const NullableDatum value = call_postgres([&] { return node_.joins.value(input.number); });
      formula.set(input.step, interval_of(value, input.type));
    } else if (input.source == Source::kConstraint) {
      if (!call_postgres([&] { return holds_under(input.object, heap.snapshot()); })) {
        formula.set(input.step, Interval::everything());
      }
    } else if (input.source != Source::kKey) {
      formula.set(input.step, range_of_column(input, heap.snapshot()));
    }
  }
  return formula;
}

// Ranges are cached, because each partition would ask again for the range of a joined table's
// column.
Interval Probes::range_of_column(const InputPlan& input, Snapshot snapshot) {
  for (const ColumnRange& known : ranges_) {
    if (known.table == input.table && known.index == input.object && known.column == input.number) {
      return known.range;
    }
  }
  const Interval range = input.source == Source::kEnds
                             ? range_at_ends(input.table, input.object, input.type, snapshot)
                             : range_of_table(input.table, input.number, input.type, snapshot);
  ranges_.push_back({input.table, input.object, input.number, range});
  return range;
}

// Starts again from unopened regions. That is exact, because bounds may rise as well as fall
// between two tries, and drawn_ remembers the rows that have been drawn.
void Probes::forget_regions() {
  MemoryContextReset(memory_);
  const MemoryScope scope(memory_);
  regions_ = create_in<Regions>(memory_);
  for (const Probed& probed : heaps_) {
    regions_->add_table(*probed.items);
  }
  tries_before_ = tries_;
}

void Probes::judge(const Heap& heap, Parts& parts) {
  const Place place = heap.place();
  if (drawn_.contains(place)) {
    return;
  }
  ++rows_judged_;
  row_ = call_postgres([&] { return node_.joins.send(heap); });
  const Weighing& weighing = node_.options.weighing;
  if (row_ == nullptr || !passes_filter(row_, weighing)) {
    return;
  }
  ++rows_kept_;
  place_of_row_ = place;
  fetch_of_row_ = rows_fetched;
  if (!is_finding_a_row_) {
    parts.add_row(place, read_weight(column_of(row_, kWeightColumn), weighing.type));
  }
}

std::optional<PlacedRow> Probes::try_once() {
  ++tries_;
  const MemoryScope scope(memory_);
  Coin coin(bits_);
  const std::optional<PlacedRow> drawn = regions_->try_once(coin);
  if (!drawn) {
    return drawn;
  }
  if (drawn->place != place_of_row_ || fetch_of_row_ != rows_fetched) {
    ++rows_fetched;
    row_ = call_postgres([&] { return node_.joins.send_known(drawn->place); });
    if (row_ == nullptr) {
      CASCADE_FAIL(errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
                   errmsg("a join has dropped a row that it kept earlier in the same statement"),
                   errhint("A function in its conditions may be wrongly marked as not volatile."));
    }
  }
  report_counts();
  const MemoryScope lasting(memory_of_drawn_);
  drawn_.insert(drawn->place);
  return drawn;
}

void Probes::report_counts() {
  node_.counts = {earlier_.tries + tries_, earlier_.pages_opened + pages_opened,
                  earlier_.rows_fetched + rows_fetched};
}

const char* Probes::reason_to_stop() const {
  if (probe_limit >= 0 && std::cmp_greater_equal(tries_, probe_limit)) {
    return "cascade_sample.debug_probe_limit was reached";
  }
  if (draws_wanted_ > work_bytes() / sizeof(std::uint32_t)) {
    return kTooManyWanted;
  }
  const double allowed =
      node_.credit + earned() + unfused(kWorkOfAHeap * static_cast<double>(heaps_.size()));
  if (spent() < allowed) {
    // The number of draws wanted is judged only after a few rows have been drawn.
    constexpr std::size_t kDrawsToJudgeBy = 20;
    const bool wants_too_many =
        drawn_.size() >= kDrawsToJudgeBy &&
        std::min(static_cast<double>(draws_wanted_), pool().capacity() / kRoomForARow) > allowed;
    return wants_too_many ? kTooManyWanted : nullptr;
  }
  if (!regions_->are_bounded() && drawn_.empty()) {
    return "too many rows have no ceiling for their weight, or may have a bad one";
  }
  constexpr std::uint64_t kFew = 10;
  if (kFew * rows_judged_ < rows_fetched) {
    return "too many of the rows probed are dead";
  }
  if (kFew * rows_kept_ < rows_judged_) {
    return "too few of the rows probed meet the conditions";
  }
  return kFew * drawn_.size() < std::max(rows_kept_, tries_ / kFew)
             ? "the weights are too far below their ceilings"
             : kTooManyWanted;
}

double Probes::spent() const {
  return static_cast<double>(pages_opened + rows_fetched) +
         unfused(kWorkOfATry * static_cast<double>(tries_)) +
         unfused(kWorkOfATidiedRow * static_cast<double>(rows_tidied)) +
         unfused(node_.options.allowance.of_a_candidate * static_cast<double>(rows_judged_));
}

// The rest may be far cheaper than its estimate: the conditions may match no row, or one side of a
// hash join may be empty. So most of the allowance is earned by rows that have really come out.
double Probes::earned() const {
  const Allowance& allowance = node_.options.allowance;
  const double room = pool().capacity() + static_cast<double>(rows_fetched);
  const double entries = std::clamp(allowance.entries, room / kRoomForARow, std::max(room, 0.0));
  const double rows = entries * static_cast<double>(rows_kept_) /
                      static_cast<double>(rows_fetched + kDoubtedFetches);
  return std::max(allowance.sure, std::min(allowance.most, rows * allowance.for_each_row));
}

void Probes::close_account() {
  if (credit_left_) {
    return;
  }
  // This much work is no loss: any plan would have opened a heap, and fetched the drawn rows.
  const double spared = has_given_up_ ? 0 : kWorkOfAHeap + 2 * static_cast<double>(drawn_.size());
  const double loss = regions_ != nullptr ? std::max(spent() - earned() - spared, 0.0) : 0;
  // The credit grows back slowly, so that a later run may find that probes pay again.
  credit_left_ = std::min(std::max(node_.credit - loss, 0.0) + 1, node_.options.allowance.credit);
}

void Probes::end() {
  close_account();
  node_.credit = credit_left_.value_or(0);
  report_counts();
  call_postgres([this] {
    for (const Probed& probed : heaps_) {
      if (probed.keys != nullptr) {
        index_close(probed.keys->index(), NoLock);
      }
    }
    if (memory_ != nullptr) {
      MemoryContextDelete(std::exchange(memory_, nullptr));
    }
  });
  heaps_.resize(0);
  regions_ = nullptr;
}

}  // namespace cascade::pg

#include "pg/executor/shuffle/run.hpp"

#include "pg/access/gated.hpp"
#include "pg/aggregates/cascade/state.hpp"
#include "pg/base/custom_scans.hpp"

namespace cascade::pg {
namespace {

// Probes draw a few rows at a time, since each stint has to find its place in the index again.
constexpr std::uint64_t kShortestStint = 4;
constexpr std::uint64_t kLongestFirstStint = 1024;

constexpr std::size_t kBatchGrowth = 16;
constexpr double kRowsToJudgeBy = 200;

constexpr ValueType kAddressType{INT8OID, sizeof(Datum), true, TYPALIGN_DOUBLE};

}  // namespace

ShuffleRun::ShuffleRun(ShuffleJob& job, const List* leaves, TupleDesc row, ShufflePurpose purpose)
    : Probing(job.leaves, leaves, weighing_of_a_shuffle(job.options.weight_type), job.budget,
              job.counts),
      job_(job),
      row_(row),
      purpose_(purpose),
      way_(job.options.method != ScanMethod::kSweep ? Way::kProbes : Way::kBatches),
      rows_(weighing_of_a_shuffle(job.options.weight_type), kNoColumn) {}

bool ShuffleRun::next_row(Datum* values, bool* nulls) {
  const MemoryScope scope(context_);
  while (true) {
    while (next_ < queue_.size()) {
      const Leaf& leaf = fetch(queue_[next_++]);
      if (call_postgres([&] {
            CHECK_FOR_INTERRUPTS();
            if (is_queue_unchecked_ && !leaf.qualifies()) {
              return false;
            }
            leaf.evaluate_all(1, row_->natts, values, nulls);
            return true;
          })) {
        return true;
      }
    }
    queue_.resize(next_ = 0);
    is_queue_unchecked_ = false;
    switch (way_) {
      case Way::kProbes:
        draw_by_probes();
        break;
      case Way::kBatches:
        draw_batch();
        break;
      case Way::kReadingToSort:
        read_to_sort();
        break;
      case Way::kSorted:
        return call_postgres([&] { return sorted_.next_row(values, nulls); });
      case Way::kEnded:
        return false;
    }
  }
}

void ShuffleRun::end() {
  end_probing();
  call_postgres([this] {
    rest().close();
    sorted_.end();
  });
}

Value ShuffleRun::keep_value() { return {address_of_found().as_word(), false}; }

Limits ShuffleRun::limits() {
  return {std::clamp<std::uint64_t>(job_.options.likely_rows, 1,
                                    std::min<std::uint64_t>(kLongestFirstStint, most_rows_drawn())),
          1};
}

bool ShuffleRun::may_set_aside(const WeighedRows& rows) {
  must_sort_ = !rows.are_all_weights_valid();
  return !must_sort_;
}

void ShuffleRun::draw_by_probes() {
  const std::size_t before = probes().rows().size();
  if (before > 0) {
    probes().extend(before + std::max<std::uint64_t>(before / 4, kShortestStint));
  }
  const bool has_succeeded = probe(bits());
  for (const Row<Value>& row : probes().rows().subspan(before)) {
    queue_.push_back(Address::of_word(row.value.datum));
  }
  const bool has_run_out = has_succeeded && probes().has_run_out();
  if (has_succeeded && !has_run_out && probes().rows().size() < most_rows_drawn() / 2) {
    return pause();
  }
  end_probing();
  way_ = has_drawn_all() ? Way::kEnded : Way::kBatches;
  must_sort_ = must_sort_ || has_run_out;
}

// Zero if no batch is to be drawn.
std::size_t ShuffleRun::next_batch_size() const {
  const std::size_t drawn = probes().drawn_slots().size();
  const bool is_forced = job_.forced_batch_size >= 0;
  const std::size_t room = most_rows_drawn() - std::min(drawn, most_rows_drawn());
  const std::size_t size = std::min(
      room, is_forced ? job_.forced_batch_size
                      : std::max<std::size_t>(job_.options.first_batch, kBatchGrowth * drawn));
  // Rows that come in a batch are fetched one by one, and sorted ones are not.
  const int most_batches = purpose_ == ShufflePurpose::kTrial ? 1 : is_forced ? 2 : 3;
  if (size > 0 && room >= drawn && batches_ < most_batches) {
    return size;
  }
  // Its trial stayed within work_mem, so a sample seldom goes far past it.
  return purpose_ == ShufflePurpose::kSample ? drawn + 1 : 0;
}

void ShuffleRun::draw_batch() {
  const std::size_t size = next_batch_size();
  if (must_sort_ || size == 0) {
    return begin_sort();
  }
  const bool has_only_valid_weights =
      sweep_batch(size, batches_ == 0 ? job_.options.deferral : Deferral::kNever);
  rest().defer_conditions(false);
  call_postgres([this] { rest().rewind(); });
  ++batches_;
  ++job_.batches;
  // Under deferred conditions, the bad weight may be that of a row that they drop.
  must_sort_ = must_sort_ || (!has_only_valid_weights && !is_queue_unchecked_);
}

// Queues the batch, unless it meets a bad weight.
bool ShuffleRun::sweep_batch(std::size_t size, Deferral deferral) {
  MemoryContext memory = call_postgres([] { return new_memory_context("shuffle batch"); });
  const Parameters parameters{static_cast<std::int64_t>(size), 1, 0};
  auto* batch = create_in<SampleState>(memory, parameters, kAddressType, &bits());
  std::uint64_t rows_seen = 0;
  for (const SetAside& row : set_aside().first(batches_ == 0 ? set_aside().size() : 0)) {
    if (!probes().drawn_slots().contains(row.address)) {
      batch->offer({row.address.as_word(), false}, row.weight, false, memory);
      host::check_for_cancel_at(rows_seen++);
    }
  }
  const std::uint64_t swept_before = job_.counts.rows_swept - rows_seen;
  const auto next_page = [&] {
    const auto swept = static_cast<double>(job_.counts.rows_swept - swept_before);
    is_queue_unchecked_ = is_queue_unchecked_ || deferral == Deferral::kAtOnce ||
                          (deferral == Deferral::kIfManyRowsPass && swept >= kRowsToJudgeBy &&
                           static_cast<double>(rows_seen) * kRowsInDoubt >= swept);
    rest().defer_conditions(is_queue_unchecked_);
    return rest().next();
  };
  bool is_valid = true;
  for (Pages& page = rest(); is_valid && next_page();) {
    const MemoryScope scope(page.memory());
    rows_.read(page);
    rows_seen += rows_.size();
    if ((is_valid = rows_.are_all_weights_valid())) {
      offer_all(rows_, *batch, memory);
    }
  }
  if (is_valid) {
    for (const Row<Value>& row : batch->settled(memory).rows()) {
      queue_.push_back(Address::of_word(row.value.datum));
    }
    if (queue_.size() == rows_seen) {
      way_ = Way::kEnded;
    } else {
      for (std::size_t i = 0; i < queue_.size(); ++i) {
        probes().note_drawn(queue_[i]);
        host::check_for_cancel_at(i);
      }
    }
    must_sort_ = queue_.size() == batch->core().count();
  }
  MemoryContextDelete(memory);
  return is_valid;
}

void ShuffleRun::begin_sort() {
  way_ = purpose_ == ShufflePurpose::kTrial ? Way::kEnded : Way::kReadingToSort;
  if (way_ == Way::kReadingToSort) {
    call_postgres([this] {
      rest().rewind();
      sorted_.begin(row_, job_.options.rank_type);
    });
  }
}

// Reads a page. Its rows of bad weight are queued, and so come before the sorted ones.
void ShuffleRun::read_to_sort() {
  if (!rest().next()) {
    call_postgres([this] { sorted_.sort(); });
    way_ = Way::kSorted;
    return;
  }
  const MemoryScope scope(rest().memory());
  rows_.read(rest());
  for (std::size_t row = 0; row < rows_.size(); ++row) {
    const NullableDatum weight = rows_.weight(row);
    if (weight.isnull || is_valid_weight(weight.value, rows_.weight_type())) {
      call_postgres([&] { sorted_.add(rows_, row, bits()); });
      ++job_.rows_sorted;
    } else {
      const MemoryScope lasting(context_);
      queue_.push_back(rest().address(rows_.offset(row)));
    }
  }
}

}  // namespace cascade::pg

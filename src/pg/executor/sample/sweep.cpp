#include "pg/executor/sample/sweep.hpp"

namespace cascade::pg {
namespace {

// The latecomers may use hash_mem divided by this.
constexpr std::size_t kLatecomersPart = 4;

// The residents are flushed too when the latecomers get this many times as many rows. That happens
// in a table that is stored in the order of its groups.
constexpr std::uint64_t kRowsToEvict = 8;

}  // namespace

Sweep::Sweep(const ScanJob& job, const List* heaps, SweepCounts& counts)
    : job_(job),
      counts_(counts),
      pages_(heaps, {}, counts),
      residents_(job, get_hash_memory_limit()) {
  for (CallJob& call : job.calls) {
    collectors_.push_back(Collector::create(call, collectors_.size()));
  }
}

void Sweep::take(const Destinations& destinations) {
  for (Collector* collector : collectors_) {
    collector->take(pages_, destinations);
  }
}

// Returns whether the latecomers must be flushed.
bool Sweep::take_with_latecomers() {
  const Destinations at_home = residents_.place(pages_);
  std::array<OffsetNumber, kRowsPerPage> resident;
  std::array<OffsetNumber, kRowsPerPage> late;
  std::size_t resident_count = 0;
  std::size_t late_count = 0;
  for (const OffsetNumber offset : pages_.offsets()) {
    (at_home.by_offset[offset] != nullptr ? resident[resident_count++] : late[late_count++]) =
        offset;
  }
  resident_rows_ += resident_count;
  late_rows_ += late_count;
  pages_.show_only({resident.data(), resident_count});
  take(at_home);
  if (late_count == 0) {
    return false;
  }
  if (!latecomers_) {
    const MemoryScope scope(lasting_);
    latecomers_.emplace(job_, get_hash_memory_limit() / kLatecomersPart);
  }
  const std::size_t groups_before = latecomers_->size();
  pages_.show_only({late.data(), late_count});
  take(latecomers_->place(pages_));
  return latecomers_->size() > groups_before && latecomers_->are_too_many();
}

void Sweep::read_on() {
  while ((has_more_pages_ = pages_.next())) {
    const MemoryScope scope(pages_.memory());
    if (!residents_.is_closed()) [[likely]] {
      take(residents_.place(pages_));
      if (residents_.are_too_many()) {
        residents_.close();
      }
    } else if (take_with_latecomers()) {
      ++counts_.flushes;
      break;
    }
  }
  residents_leave_ = !has_more_pages_ || late_rows_ > kRowsToEvict * resident_rows_;
  resident_rows_ = late_rows_ = 0;
  leaving_ = latecomers_ ? &*latecomers_ : &residents_;
}

bool Sweep::next_row(Datum* values, bool* nulls) {
  if (leaving_ == nullptr) {
    read_on();
  }
  while (next_group_ == leaving_->size()) {
    const bool residents_are_next = residents_leave_ && leaving_ != &residents_;
    if (!residents_are_next && !has_more_pages_) {
      return false;
    }
    leaving_->clear();
    next_group_ = 0;
    if (residents_are_next) {
      leaving_ = &residents_;
    } else {
      read_on();
    }
  }
  for (std::size_t i = 0; i < job_.keys.size(); ++i) {
    *values++ = leaving_->keys(next_group_)[i].datum;
    *nulls++ = leaving_->keys(next_group_)[i].is_null;
  }
  for (std::size_t i = 0; i < collectors_.size(); ++i) {
    const NullableDatum result =
        collectors_[i]->result(leaving_->states(next_group_)[i], leaving_->context());
    values[i] = result.value;
    nulls[i] = result.isnull;
  }
  ++next_group_;
  return true;
}

}  // namespace cascade::pg

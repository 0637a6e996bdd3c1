#include "pg/nodes/sample/sweep.hpp"

namespace cascade::pg {

Sweep::Sweep(const ScanJob& job, const List* leaves, const Addresses& skipped, ScanCounts& counts)
    : job_(job), counts_(counts), pages_(leaves, skipped, counts), groups_(job) {
  for (CallJob& call : job.calls) {
    collectors_.push_back(Collector::create(call, collectors_.size()));
  }
}

void Sweep::read_on() {
  while ((has_more_pages_ = pages_.next())) {
    const MemoryScope scope(pages_.memory());
    const Destinations destinations = groups_.place(pages_);
    for (Collector* collector : collectors_) {
      collector->take(pages_, destinations);
    }
    if (groups_.are_too_many()) {
      ++counts_.flushes;
      return;
    }
  }
}

bool Sweep::next_row(Datum* values, bool* nulls) {
  if (!std::exchange(has_begun_, true)) {
    read_on();
  } else if (next_group_ == groups_.size() && has_more_pages_) {
    groups_.clear();
    next_group_ = 0;
    read_on();
  }
  if (next_group_ == groups_.size()) {
    return false;
  }
  for (std::size_t i = 0; i < job_.keys.size(); ++i) {
    *values++ = groups_.keys(next_group_)[i].datum;
    *nulls++ = groups_.keys(next_group_)[i].is_null;
  }
  for (std::size_t i = 0; i < collectors_.size(); ++i) {
    const NullableDatum result =
        collectors_[i]->result(groups_.states(next_group_)[i], groups_.context());
    values[i] = result.value;
    nulls[i] = result.isnull;
  }
  ++next_group_;
  return true;
}

}  // namespace cascade::pg

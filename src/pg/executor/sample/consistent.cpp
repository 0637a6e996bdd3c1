#include "pg/executor/sample/consistent.hpp"

#include "pg/base/results.hpp"
#include "pg/executor/sample/collector.hpp"

namespace cascade::pg {

ConsistentFamily::ConsistentFamily(const CallJob& job, const CallJob::Arguments& arguments)
    : job_(job),
      key_type_(key_type_of(job.value_type.oid, "key")),
      k_(Parameters::read(arguments.view().first(arguments.count - 1), *job.call.sampler).k),
      seed_(SeedReader(llast_oid(job.call.aggregate->aggargtypes), true,
                       CurrentMemoryContext)(arguments.view().back())) {}

void ConsistentFamily::take(const WeighedRows& rows, State* const* states, MemoryContext context) {
  const auto offer = [&](Row<std::size_t> row, const KeyHash& hash) {
    states[row.value]->offer([&] { return rows.value(row.value); }, {hash, row.weight}, context);
  };
  std::size_t count = 0;
  for (std::size_t row = 0; row < rows.size(); ++row) {
    const Weight weight = read_weight(rows.weight(row), rows.weight_type()).take();
    if (weight.is_zero()) {
      continue;
    }
    const Value key = rows.value(row);
    if (key.is_null) [[unlikely]] {
      fail_on_null_key();
    }
    const KeyText text(key.datum, key_type_);
    if (TicketSeed::try_fill(blocks_[count], text.view())) [[likely]] {
      waiting_[count++] = {row, weight};
    } else {
      offer({row, weight}, seed_.hash(text.view()));
      host::check_for_cancel();
    }
  }
  seed_.hash({blocks_.data(), count}, hashes_.data());
  for (std::size_t i = 0; i < count; ++i) {
    offer(waiting_[i], hashes_[i]);
  }
}

NullableDatum ConsistentFamily::result(State& state, MemoryContext context) const {
  const std::span<const Row<Value>> rows = state.sample(context);
  return job_.call.result == Result::kChoice
             ? first_of(rows)
             : NullableDatum{array_of(job_.value_type, rows), false};
}

}  // namespace cascade::pg

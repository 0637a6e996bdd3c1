// A sweep for a consistent sample. A page's short keys are hashed together.
#include "pg/base/results.hpp"
#include "pg/nodes/sample/job.hpp"
#include "pg/samplers/consistent_state.hpp"

namespace cascade::pg {
namespace {

class ConsistentSweep {
 public:
  explicit ConsistentSweep(const ScanJob& job) : job_(job) {}

  void operator()(Pages& page) {
    if (state_ == nullptr) {
      begin();
    }
    std::size_t count = 0;
    for (std::size_t row = 0; row < page.size(); ++row) {
      const Weight weight = read_weight(page.weight(row), job_.call.weight_type).take();
      if (weight.is_zero()) {
        continue;
      }
      const Value key = page.value(row);
      if (key.is_null) [[unlikely]] {
        fail_on_null_key();
      }
      const KeyText text(key.datum, key_type_);
      if (TicketSeed::try_fill(blocks_[count], text.view())) [[likely]] {
        rows_[count++] = {row, weight};
      } else {
        offer(page, {row, weight}, state_->seed().hash(text.view()));
        host::check_for_cancel();
      }
    }
    state_->seed().hash({blocks_.data(), count}, hashes_.data());
    for (std::size_t i = 0; i < count; ++i) {
      offer(page, rows_[i], hashes_[i]);
    }
  }

  NullableDatum result() const {
    if (state_ == nullptr) {
      return kNull;
    }
    if (job_.call.result == ScanCall::Result::kPartialState) {
      return {state_->serialize(context_), false};
    }
    const std::span<const Row<Value>> rows = state_->settled(context_);
    return job_.call.result == ScanCall::Result::kChoice
               ? first_of(rows)
               : NullableDatum{array_of(job_.value_type, rows), false};
  }

 private:
  void begin() {
    key_type_ = key_type_of(job_.value_type.oid, "key");
    SeedReader read_seed(llast_oid(job_.call.aggregate->aggargtypes), true, CurrentMemoryContext);
    const auto [arguments, count] = job_.evaluate_parameters();
    const std::int64_t k = Parameters::read({arguments.data(), count - 1}, *job_.call.sampler).k;
    state_ = create_in<ConsistentState>(context_, k, read_seed(arguments[count - 1]),
                                        job_.value_type, key_type_);
  }

  void offer(Pages& page, Row<std::size_t> row, const KeyHash& hash) {
    state_->offer([&] { return page.value(row.value); }, {hash, row.weight}, context_);
  }

  const ScanJob& job_;
  MemoryContext context_ = CurrentMemoryContext;
  ConsistentState* state_ = nullptr;
  KeyType key_type_ = KeyType::kNone;
  // Long weights are left to the page's memory.
  Array<Row<std::size_t>> rows_{kSlotsPerPage};
  Array<sha256::Block> blocks_{kSlotsPerPage};
  Array<KeyHash> hashes_{kSlotsPerPage};
};

}  // namespace

NullableDatum run_consistent(const ScanJob& job, ScanCounts& counts) {
  ConsistentSweep sweep(job);
  for (const Leaf* leaf : each<Leaf>(job.leaves)) {
    job.sweep(*leaf, counts, std::ref(sweep));
  }
  return sweep.result();
}

}  // namespace cascade::pg

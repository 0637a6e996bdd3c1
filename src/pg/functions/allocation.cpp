// weighted_allocation(share, total [, minimum, maximum]). A partition is allocated on its first
// row.
#include "core/survey/allocation.hpp"
#include "pg/base/arguments.hpp"
#include "pg/base/boundary.hpp"
#include "pg/base/weights.hpp"

extern "C" {
#include <nodes/nodes.h>
#include <windowapi.h>
}

namespace cascade::pg {
namespace {

class StratumReader {
 public:
  explicit StratumReader(FunctionCallInfo fcinfo)
      : window_(PG_WINDOW_OBJECT()),
        count_(std::min<int>(PG_NARGS(), kArguments)),
        share_type_(weight_type_of(argument_type(fcinfo, kShare), "share")),
        scratch_(call_postgres([] {
          return AllocSetContextCreate(CurrentMemoryContext, "stratum", ALLOCSET_SMALL_SIZES);
        })) {
    for (int i = kTotal; i < count_; ++i) {
      is_fixed_[i] = call_postgres([=] { return get_fn_expr_arg_stable(fcinfo->flinfo, i); });
    }
  }
  StratumReader(const StratumReader&) = delete;
  StratumReader& operator=(const StratumReader&) = delete;
  ~StratumReader() { MemoryContextDelete(scratch_); }

  std::int64_t total() const { return total_; }

  // Rows must be read in order, from 0. A share with many digits stays allocated in
  // CurrentMemoryContext.
  Stratum read(int row) {
    fetch(row);
    const std::int64_t total = read_count(kTotal, "total");
    if (row == 0) {
      total_ = unclaimed_ = total;
    } else if (total != total_) {
      CASCADE_FAIL(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                   errmsg("total must be the same on every row of a partition"));
    }
    const std::int64_t minimum = read_bound(kMinimum, "minimum", 0);
    const std::int64_t maximum = read_bound(kMaximum, "maximum", PG_INT64_MAX);
    if (minimum > maximum) {
      CASCADE_FAIL(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                   errmsg("minimum %lld is above its maximum %lld", static_cast<long long>(minimum),
                          static_cast<long long>(maximum)));
    }
    if (minimum > unclaimed_) {
      CASCADE_FAIL(
          errcode(ERRCODE_INVALID_PARAMETER_VALUE),
          errmsg("minimums add up to more than the total of %lld", static_cast<long long>(total_)));
    }
    unclaimed_ -= minimum;
    return {read_weight(arguments_[kShare], share_type_).take(), minimum, maximum};
  }

 private:
  enum Argument : std::uint8_t { kShare, kTotal, kMinimum, kMaximum, kArguments };

  // Each argument costs a fetch of the row, so constants are read once. The share comes last,
  // since the next fetch would free a value that points into the row.
  void fetch(int row) {
    const MemoryScope scope(scratch_);
    call_postgres([&] {
      MemoryContextReset(scratch_);
      for (int i = count_ - 1; i >= 0; --i) {
        if (row > 0 && is_fixed_[i]) {
          continue;
        }
        arguments_[i].value = WinGetFuncArgInPartition(window_, i, row, WINDOW_SEEK_HEAD, false,
                                                       &arguments_[i].isnull, nullptr);
        if (i != kShare && !arguments_[i].isnull) {
          counts_[i] = DatumGetInt64(arguments_[i].value);
        }
      }
    });
  }

  std::int64_t read_bound(Argument index, const char* name, std::int64_t if_absent) const {
    return index >= count_ || arguments_[index].isnull ? if_absent : read_count(index, name);
  }

  std::int64_t read_count(Argument index, const char* name) const {
    return read_at_least(name, 0, {Int64GetDatum(counts_[index]), arguments_[index].isnull});
  }

  WindowObject window_;
  int count_;
  WeightType share_type_;
  MemoryContext scratch_;
  std::array<bool, kArguments> is_fixed_{};
  std::array<NullableDatum, kArguments> arguments_{};
  std::array<std::int64_t, kArguments> counts_{};
  std::int64_t total_ = 0;
  std::int64_t unclaimed_ = 0;
};

// The result is allocated in `partition`. All other memory is freed with the current row's.
const std::int64_t* allocate_partition(FunctionCallInfo fcinfo, MemoryContext partition) {
  const std::int64_t rows =
      call_postgres([=] { return WinGetPartitionRowCount(PG_WINDOW_OBJECT()); });
  Array<Stratum> strata(rows);
  StratumReader reader(fcinfo);
  for (int row = 0; row < rows; ++row) {
    strata[row] = reader.read(row);
    host::check_for_cancel_at(row);
  }
  const Array<std::int64_t> units = allocate_units(strata.view(), reader.total());
  const MemoryScope scope(partition);
  Array<std::int64_t> kept;
  kept.append(units.view());
  return kept.release();
}

Datum allocated_units(FunctionCallInfo fcinfo) {
  WindowObject window = PG_WINDOW_OBJECT();
  // An operator or an aggregate can be declared over a window function, and would then call it with
  // no window.
  if (!WindowObjectIsValid(window)) {
    CASCADE_FAIL(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
                 errmsg("weighted_allocation can only be called as a window function"));
  }
  auto** units = static_cast<const std::int64_t**>(
      call_postgres([=] { return WinGetPartitionLocalMemory(window, sizeof(std::int64_t*)); }));
  if (*units == nullptr) {
    *units = allocate_partition(fcinfo, GetMemoryChunkContext(static_cast<void*>(units)));
  }
  PG_RETURN_INT64((*units)[WinGetCurrentPosition(window)]);
}

}  // namespace

CASCADE_EXPORT(weighted_allocation, allocated_units)

}  // namespace cascade::pg

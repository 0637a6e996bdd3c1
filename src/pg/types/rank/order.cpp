// The operators of cascade_rank, and its support for sorting.
#include <functional>

#include "core/sketch/rank_codec.hpp"
#include "pg/base/bytes.hpp"

extern "C" {
#include <utils/sortsupport.h>
}

namespace cascade::pg {
namespace {

bool is_toasted_rank(Datum rank) {
  const auto* value = reinterpret_cast<const varlena*>(DatumGetPointer(rank));
  return VARATT_IS_EXTERNAL(value) || VARATT_IS_COMPRESSED(value);
}

// Sorts and indexes compare in long-lived memory contexts, so a detoasted copy is freed at once.
DecodedRank decoded_rank(Datum rank) {
  const Bytes bytes = bytes_of(rank);
  DecodedRank decoded = DecodedRank::of_stored(bytes);
  if (is_toasted_rank(rank)) {
    pfree(const_cast<std::uint8_t*>(bytes.data()) - VARHDRSZ);
  }
  return decoded;
}

std::uint64_t untoasted_prefix(Datum rank) {
  auto* value = reinterpret_cast<varlena*>(DatumGetPointer(rank));
  return stored_prefix(reinterpret_cast<const std::uint8_t*>(VARDATA_ANY(value)));
}

[[gnu::noinline]] int compare_ranks_in_full(Datum first, Datum second) noexcept {
  return boundary([=] {
    const std::strong_ordering order =
        compare(decoded_rank(first).ticket(), decoded_rank(second).ticket());
    return std::is_lt(order) ? -1 : std::is_gt(order) ? 1 : 0;
  });
}

[[gnu::flatten]] int compare_ranks(Datum first, Datum second, SortSupport /*sort*/) noexcept {
  if (!is_toasted_rank(first) && !is_toasted_rank(second)) [[likely]] {
    const std::uint64_t a = untoasted_prefix(first);
    const std::uint64_t b = untoasted_prefix(second);
    if (a != b) [[likely]] {
      return a < b ? -1 : 1;
    }
  }
  return compare_ranks_in_full(first, second);
}

// A sort trusts abbreviated keys that differ. That is safe, because a rank's prefix is exact.
Datum abbreviate_rank(Datum rank, SortSupport /*sort*/) noexcept {
  return is_toasted_rank(rank) ? boundary([=] { return prefix_of(decoded_rank(rank).ticket()); })
                               : untoasted_prefix(rank);
}

int compare_abbreviated_ranks(Datum first, Datum second, SortSupport /*sort*/) noexcept {
  return static_cast<int>(first > second) - static_cast<int>(first < second);
}

Datum rank_sort_support(FunctionCallInfo fcinfo) {
  // This function has the signature of a final function, so an aggregate could pass it a state.
  if (AggCheckCallContext(fcinfo, nullptr) != 0) {
    CASCADE_FAIL(errcode(ERRCODE_INVALID_FUNCTION_DEFINITION),
                 errmsg("an aggregate cannot use function cascade_rank_sortsupport"));
  }
  auto* sort = pointer_argument<SortSupportData>(fcinfo, 0);
  sort->comparator = compare_ranks;
  if (sort->abbreviate) {
    sort->comparator = compare_abbreviated_ranks;
    sort->abbrev_full_comparator = compare_ranks;
    sort->abbrev_converter = abbreviate_rank;
    sort->abbrev_abort = [](int /*rows*/, SortSupport /*sort*/) { return false; };
  }
  PG_RETURN_VOID();
}

int order_of_ranks(FunctionCallInfo fcinfo) noexcept {
  return compare_ranks(PG_GETARG_DATUM(0), PG_GETARG_DATUM(1), nullptr);
}

Datum rank_cmp(FunctionCallInfo fcinfo) noexcept { PG_RETURN_INT32(order_of_ranks(fcinfo)); }

template <class Relation>
Datum ranks_are(FunctionCallInfo fcinfo) noexcept {
  PG_RETURN_BOOL(Relation()(order_of_ranks(fcinfo), 0));
}

}  // namespace

CASCADE_EXPORT(cascade_rank_sortsupport, rank_sort_support)
CASCADE_EXPORT_NOEXCEPT(cascade_rank_cmp, rank_cmp)
CASCADE_EXPORT_NOEXCEPT(cascade_rank_lt, ranks_are<std::less<>>)
CASCADE_EXPORT_NOEXCEPT(cascade_rank_le, ranks_are<std::less_equal<>>)
CASCADE_EXPORT_NOEXCEPT(cascade_rank_eq, ranks_are<std::equal_to<>>)
CASCADE_EXPORT_NOEXCEPT(cascade_rank_ne, ranks_are<std::not_equal_to<>>)
CASCADE_EXPORT_NOEXCEPT(cascade_rank_ge, ranks_are<std::greater_equal<>>)
CASCADE_EXPORT_NOEXCEPT(cascade_rank_gt, ranks_are<std::greater<>>)

}  // namespace cascade::pg

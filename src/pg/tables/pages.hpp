// A leaf's rows, a page at a time. The heap's own scan finds each page and its visible rows, and so
// takes care of snapshots, SERIALIZABLE, read-ahead, and sharing the pages among processes.
#pragma once

#include "core/probes/probes.hpp"
#include "pg/base/boundary.hpp"
#include "pg/base/values.hpp"
#include "pg/base/weights.hpp"
#include "pg/tables/leaf.hpp"

extern "C" {
#include <access/heapam.h>
}

namespace cascade::pg {

inline constexpr std::uint64_t kSlotsPerPage = MaxHeapTuplesPerPage;

inline std::uint64_t slot_at(BlockNumber block, OffsetNumber offset) {
  return block * kSlotsPerPage + offset - FirstOffsetNumber;
}

// After an exception, the resource owner releases what this holds.
class Pages {
 public:
  // Rows in `skipped` under this leaf's `part` are left out.
  Pages(const Leaf& leaf, WeightType weight_type, const Addresses& skipped, std::size_t part);

  // Moves to the next page. After the last, ends the scan and returns false.
  bool next();

  std::uint64_t visible_rows() const { return visible_rows_; }

  // It is reset for each page.
  MemoryContext memory() const { return memory_; }

  // The page's rows that meet the query's conditions.
  std::size_t size() const { return size_; }
  // A NULL is a Datum of 0, which for a type passed by value is as good a weight.
  NullableDatum weight(std::size_t row) const { return {weights_[row], weights_[row] == 0}; }

  // It lasts until the next call.
  Value value(std::size_t row) {
    if (leaf_.value_column.is_usable()) [[likely]] {
      const NullableDatum column = leaf_.value_column(header_at(page_, offsets_[row]));
      return {column.value, column.isnull};
    }
    return evaluate_value(row);
  }
  bool has_cheap_values() const { return leaf_.value_column.is_usable(); }

 private:
  // Room for a computed weight of up to 44 digits, which then needs no allocation.
  using ShortNumeric = std::array<std::uint64_t, 4>;

  static HeapTupleHeader header_at(Page page, OffsetNumber offset) {
    return reinterpret_cast<HeapTupleHeader>(PageGetItem(page, PageGetItemId(page, offset)));
  }

  bool read_page();
  void leave_out_skipped();
  void read_weights();
  void evaluate_weights();
  Datum copy_for_page(Datum numeric, ShortNumeric& room) const;
  void store_in_slot(OffsetNumber offset);
  Value evaluate_value(std::size_t row);

  const Leaf& leaf_;
  WeightType weight_type_;
  const Addresses& skipped_;
  std::size_t part_;
  HeapScanDesc scan_;
  MemoryContext memory_ = nullptr;
  Page page_ = nullptr;
  HeapTupleData tuple_{};
  std::uint64_t visible_rows_ = 0;
  std::size_t size_ = 0;
  std::array<OffsetNumber, kSlotsPerPage> offsets_;
  std::array<Datum, kSlotsPerPage> weights_;
  std::array<ShortNumeric, kSlotsPerPage> short_numerics_;
};

}  // namespace cascade::pg

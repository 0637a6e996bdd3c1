// The rows of a page that pass one call's FILTER, and their weights.
#pragma once

#include "pg/access/pages.hpp"
#include "pg/base/numeric.hpp"

namespace cascade::pg {

// Calls use(peek), where peek(datum) is the weight as a plain number, or as FewGroups. It is zero
// for a NULL.
template <class Use>
void with_peek_for(WeightType type, Use use) {
  switch (type) {
    case WeightType::kFloat8:
      return use([](Datum weight) { return DatumGetFloat8(weight); });
    case WeightType::kFloat4:
      return use([](Datum weight) { return double{DatumGetFloat4(weight)}; });
    case WeightType::kInt8:
      return use([](Datum weight) { return std::int64_t{DatumGetInt64(weight)}; });
    case WeightType::kInt4:
      return use([](Datum weight) { return std::int64_t{DatumGetInt32(weight)}; });
    case WeightType::kInt2:
      return use([](Datum weight) { return std::int64_t{DatumGetInt16(weight)}; });
    default:
      return use([](Datum weight) { return weight != 0 ? peek_at_numeric(weight) : FewGroups(); });
  }
}

class WeighedRows {
 public:
  WeighedRows(const Weighing& weighing, int value_column)
      : weighing_(weighing), value_column_(value_column) {}

  // Reads the current page. The rows and weights last until the next page is read.
  void read(Pages& page);

  Pages& page() const { return *page_; }
  WeightType weight_type() const { return weighing_.type; }
  std::size_t size() const { return offsets_.size(); }
  OffsetNumber offset(std::size_t row) const { return offsets_[row]; }

  // A NULL is stored as a Datum of 0. For a type passed by value that is also a zero weight, which
  // has the same effect.
  NullableDatum weight(std::size_t row) const { return {weights_[row], weights_[row] == 0}; }

  bool are_all_weights_valid() const;

  // The row's value, which lasts until the next call. If there is no value column, the row's place
  // serves as its value.
  Value value(std::size_t row) const {
    return value_column_ != kNoColumn ? page_->read(offsets_[row], value_column_)
                                      : Value{page_->place(offsets_[row]), false};
  }
  bool has_cheap_values() const {
    return value_column_ == kNoColumn || page_->heap().columns[value_column_].stored.is_usable();
  }

 private:
  // Room for a computed weight of up to 44 digits, which then needs no allocation.
  using ShortNumeric = std::array<std::uint64_t, 4>;

  void apply_filter();
  void read_weights(const ColumnReader& column);
  void compute_weights(std::size_t count);
  Datum copy_for_page(Datum numeric, ShortNumeric& room) const;

  Weighing weighing_;
  int value_column_;
  Pages* page_ = nullptr;
  std::span<const OffsetNumber> offsets_;
  std::array<OffsetNumber, kRowsPerPage> passed_;
  std::array<Datum, kRowsPerPage> weights_;
  std::array<ShortNumeric, kRowsPerPage> short_numerics_;
};

}  // namespace cascade::pg

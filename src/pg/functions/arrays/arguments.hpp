// The two arrays of a function that draws from a list: (items, weights, ...).
#pragma once

#include "core/exact/array.hpp"
#include "pg/base/values.hpp"
#include "pg/base/weights.hpp"

namespace cascade::pg {

inline constexpr int kItemsArgument = 0;
inline constexpr int kWeightsArgument = 1;

struct ArrayTypes {
  ValueType item;
  ValueType weight;
  WeightType weight_type;
  bool weights_are_a_literal;

  explicit ArrayTypes(FunctionCallInfo fcinfo);
};

class ArrayRows {
 public:
  // Allocates in CurrentMemoryContext, and never frees. Values may point into `item_array`.
  ArrayRows(Datum item_array, Datum weight_array, const ArrayTypes& types);
  ArrayRows(const ArrayRows&) = delete;
  ArrayRows& operator=(const ArrayRows&) = delete;

  // There is a row for each element, even one of zero weight.
  const Array<Row<Value>>& rows() const { return rows_; }
  std::size_t drawable() const { return drawable_; }

 private:
  Array<Row<Value>> rows_;
  std::size_t drawable_ = 0;
};

}  // namespace cascade::pg

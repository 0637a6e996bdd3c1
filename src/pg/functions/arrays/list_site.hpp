// What a function that draws from a list keeps between calls: the list, read again only when one of
// its two arrays has changed.
#pragma once

#include "pg/base/results.hpp"
#include "pg/functions/arrays/arguments.hpp"
#include "pg/functions/arrays/kept_array.hpp"

namespace cascade::pg {

template <class List>  // A List is constructed like an ArrayRows.
class ListSite {
 public:
  const ArrayTypes types;

  explicit ListSite(FunctionCallInfo fcinfo)
      : types(fcinfo),
        items_(fcinfo, kItemsArgument, false),
        weights_(fcinfo, kWeightsArgument, types.weights_are_a_literal),
        context_(call_postgres([] {
          // NOLINTNEXTLINE(bugprone-implicit-widening-of-multiplication-result): in the macro
          return AllocSetContextCreate(CurrentMemoryContext, "weighted list",
                                       ALLOCSET_DEFAULT_SIZES);
        })) {}

  List& list(FunctionCallInfo fcinfo) {
    if (list_ == nullptr || !weights_.matches(fcinfo) || !items_.matches(fcinfo)) [[unlikely]] {
      read(fcinfo);
    }
    return *list_;
  }

  // Takes the list out, for work that changes it for a while. Unless it is put back, the next call
  // reads the arrays again.
  List& take_list(FunctionCallInfo fcinfo) {
    list(fcinfo);
    return *std::exchange(list_, nullptr);
  }
  void put_back(List& list) { list_ = &list; }

  // The item is copied unless both arrays are fixed, because the caller may still hold it when a
  // later call replaces the list.
  Datum return_item(FunctionCallInfo fcinfo, Value item) const {
    if (!items_.is_fixed() || !weights_.is_fixed()) {
      return return_copy(fcinfo, types.item, item);
    }
    fcinfo->isnull = item.is_null;
    return item.datum;
  }

 private:
  [[gnu::noinline]] void read(FunctionCallInfo fcinfo) {
    list_ = nullptr;
    MemoryContextReset(context_);  // cannot ereport, having no callbacks
    const Datum items = items_.keep(fcinfo, context_);
    const Datum weights = weights_.keep(fcinfo, context_);
    list_ = create_in<List>(context_, items, weights, types);
  }

  KeptArray items_;
  KeptArray weights_;
  MemoryContext context_;
  List* list_ = nullptr;
};

}  // namespace cascade::pg

// A copy of an array argument, which shows whether a later call brings the same array. Comparing
// addresses would not do: the executor and PL/pgSQL both put new arrays where old ones were.
#pragma once

#include "pg/base/bytes.hpp"

struct ExpandedArrayHeader;

namespace cascade::pg {

class KeptArray {
 public:
  // An untyped literal arrives as a C string.
  KeptArray(FunctionCallInfo fcinfo, int index, bool is_literal);

  bool is_fixed() const { return is_fixed_; }

  // Whether the argument equals the copy. keep() must have been called.
  bool matches(FunctionCallInfo fcinfo) const { return is_fixed_ || is_unchanged(fcinfo); }

  // Copies the argument into `context`, and returns the copy.
  Datum keep(FunctionCallInfo fcinfo, MemoryContext context);

 private:
  Bytes stored_bytes(FunctionCallInfo fcinfo) const;
  bool is_unchanged(FunctionCallInfo fcinfo) const;

  Bytes kept_;
  // The elements of kept_, if the argument came with no flat form.
  const ExpandedArrayHeader* elements_ = nullptr;
  int index_;
  bool is_literal_;
  bool is_fixed_;
};

}  // namespace cascade::pg

#include "pg/functions/arrays/kept_array.hpp"

#include "pg/base/values.hpp"
#include "pg/functions/arrays/fixed_arguments.hpp"

extern "C" {
#include <access/detoast.h>
#include <utils/array.h>
}

namespace cascade::pg {
namespace {

const ExpandedArrayHeader* as_expanded(Datum array) {
  return VARATT_IS_EXTERNAL_EXPANDED(DatumGetPointer(array))
             ? reinterpret_cast<const ExpandedArrayHeader*>(DatumGetEOHP(array))
             : nullptr;
}

// PL/pgSQL's arrays have their flat form at hand until one of their elements is assigned.
bool lacks_flat_form(Datum array) {
  const ExpandedArrayHeader* expanded = as_expanded(array);
  return expanded != nullptr && expanded->fvalue == nullptr;
}

const void* flat_form_of(varlena* in_memory) {
  const ExpandedArrayHeader* expanded = as_expanded(PointerGetDatum(in_memory));
  if (expanded != nullptr && expanded->fvalue != nullptr) {
    return expanded->fvalue;
  }
  return call_postgres([=] { return detoast_external_attr(in_memory); });
}

// The arrays must be of one type. Equal elements may be stored differently, so false proves
// nothing.
bool have_same_elements(const ExpandedArrayHeader& a, const ExpandedArrayHeader& b) {
  if (a.ndims != b.ndims || a.nelems != b.nelems || a.dnulls != nullptr || b.dnulls != nullptr) {
    return false;
  }
  const ValueType type{a.element_type, a.typlen, a.typbyval, a.typalign};
  if (type.by_value) {
    return std::equal(a.dvalues, a.dvalues + a.nelems, b.dvalues);
  }
  return std::equal(a.dvalues, a.dvalues + a.nelems, b.dvalues, [&](Datum first, Datum second) {
    const std::size_t size = type.size_of(first);
    return size == type.size_of(second) &&
           std::memcmp(DatumGetPointer(first), DatumGetPointer(second), size) == 0;
  });
}

}  // namespace

KeptArray::KeptArray(FunctionCallInfo fcinfo, int index, bool is_literal)
    : index_(index), is_literal_(is_literal), is_fixed_(pg::is_fixed(fcinfo, index)) {}

// Returns the argument's bytes without decompressing or fetching it. A TOAST pointer can stand for
// its array, since a value on disk never changes.
Bytes KeptArray::stored_bytes(FunctionCallInfo fcinfo) const {
  if (is_literal_) {
    const char* text = PG_GETARG_CSTRING(index_);
    return {reinterpret_cast<const std::uint8_t*>(text), strlen(text) + 1};
  }
  varlena* array = PG_GETARG_RAW_VARLENA_P(index_);
  const void* stored =
      VARATT_IS_EXTERNAL(array) && !VARATT_IS_EXTERNAL_ONDISK(array) ? flat_form_of(array) : array;
  return {static_cast<const std::uint8_t*>(stored), VARSIZE_ANY(stored)};
}

bool KeptArray::is_unchanged(FunctionCallInfo fcinfo) const {
  const Datum array = PG_GETARG_DATUM(index_);
  if (elements_ != nullptr && lacks_flat_form(array) &&
      have_same_elements(*elements_, *as_expanded(array))) {
    return true;
  }
  const Bytes bytes = stored_bytes(fcinfo);
  return bytes.size() == kept_.size() && std::memcmp(bytes.data(), kept_.data(), kept_.size()) == 0;
}

Datum KeptArray::keep(FunctionCallInfo fcinfo, MemoryContext context) {
  const Bytes bytes = stored_bytes(fcinfo);
  const MemoryScope scope(context);
  void* copy = std::memcpy(host::allocate(bytes.size()), bytes.data(), bytes.size());
  kept_ = {static_cast<const std::uint8_t*>(copy), bytes.size()};
  elements_ = nullptr;
  if (!is_literal_ && lacks_flat_form(PG_GETARG_DATUM(index_))) {
    elements_ = call_postgres([copy] {
      ExpandedArrayHeader* expanded = DatumGetExpandedArray(PointerGetDatum(copy));
      deconstruct_expanded_array(expanded);
      return expanded;
    });
  }
  return PointerGetDatum(copy);
}

}  // namespace cascade::pg

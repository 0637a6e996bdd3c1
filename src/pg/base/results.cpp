// construct_md_array() would need every value fetched and unpacked before it could find the result
// too large, and cannot be cancelled. So the array is measured first and then filled in place.
#include "pg/base/results.hpp"

#include "pg/base/boundary.hpp"

extern "C" {
#include <access/detoast.h>
#include <access/tupmacs.h>
#include <utils/array.h>
}

namespace cascade::pg {
namespace {

// The size of a value in an array, where it is never TOASTed and never has a short header.
std::size_t unpacked_size(const ValueType& type, Datum datum) {
  return type.length == -1 ? toast_raw_datum_size(datum) : type.size_of(datum);
}

void store_element(const ValueType& type, Datum datum, std::size_t size, char* out) {
  auto* source = reinterpret_cast<varlena*>(DatumGetPointer(datum));
  if (type.by_value) {
    store_att_byval(out, datum, type.length);
  } else if (type.length != -1) {
    std::memcpy(out, source, size);
  } else if (VARATT_IS_EXTERNAL(source) || VARATT_IS_COMPRESSED(source)) {
    call_postgres([=] {
      varlena* plain = detoast_attr(source);
      if (VARSIZE(plain) != size) {
        ereport(ERROR, errcode(ERRCODE_DATA_CORRUPTED), errmsg("TOASTed value has the wrong size"));
      }
      std::memcpy(out, plain, size);
      pfree(plain);
    });
    host::check_for_cancel();
  } else {
    SET_VARSIZE(out, size);
    std::memcpy(VARDATA(out), VARDATA_ANY(source), size - VARHDRSZ);
  }
}

[[noreturn]] void fail_on_array_size() {
  CASCADE_FAIL(errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
               errmsg("sample exceeds the maximum size of an array (1 GB)"),
               errhint("Sample a key, and join the sample back to the table."));
}

template <class ValueAt>
Datum build_array(const ValueType& type, std::size_t length, ValueAt value_at) {
  if (length == 0) {
    return PointerGetDatum(call_postgres([&] { return construct_empty_array(type.oid); }));
  }
  check_array_length(length);
  std::size_t data_size = 0;
  bool has_nulls = false;
  for (std::size_t i = 0; i < length; ++i) {
    const Value value = value_at(i);
    if (value.is_null) {
      has_nulls = true;
    } else {
      data_size = att_align_nominal(data_size + unpacked_size(type, value.datum), type.alignment);
    }
    if (data_size > MaxAllocSize) {
      fail_on_array_size();
    }
    host::check_for_cancel_at(i);
  }
  const std::size_t header_size =
      has_nulls ? ARR_OVERHEAD_WITHNULLS(1, length) : ARR_OVERHEAD_NONULLS(1);
  const std::size_t total_size = header_size + data_size;
  if (total_size > MaxAllocSize) {
    fail_on_array_size();
  }

  auto* array = static_cast<ArrayType*>(host::allocate(total_size));
  std::memset(array, 0, header_size);
  SET_VARSIZE(array, total_size);
  array->ndim = 1;
  array->dataoffset = has_nulls ? static_cast<int32>(header_size) : 0;
  array->elemtype = type.oid;
  ARR_DIMS(array)[0] = static_cast<int>(length);
  ARR_LBOUND(array)[0] = 1;
  auto* present = ARR_NULLBITMAP(array);
  char* out = ARR_DATA_PTR(array);
  for (std::size_t i = 0; i < length; ++i) {
    const Value value = value_at(i);
    if (!value.is_null) {
      const std::size_t size = unpacked_size(type, value.datum);
      const std::size_t padded = att_align_nominal(size, type.alignment);
      store_element(type, value.datum, size, out);
      std::fill(out + size, out + padded, 0);
      out += padded;
      if (has_nulls) {
        present[i / 8] |= 1 << (i % 8);
      }
    }
    host::check_for_cancel_at(i);
  }
  return PointerGetDatum(array);
}

}  // namespace

void check_array_length(std::uint64_t length) {
  if (length > kMaxArrayLength) {
    CASCADE_FAIL(errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
                 errmsg("sample exceeds the maximum length of an array (%d)",
                        static_cast<int>(kMaxArrayLength)));
  }
}

void check_room_for_draws(const ValueType& type, std::span<const Row<Value>> rows,
                          std::uint64_t draws) {
  check_array_length(draws);
  // The check is skipped if looking at every row would cost more than the draws.
  if (draws <= rows.size()) {
    return;
  }
  const std::size_t most = (MaxAllocSize - ARR_OVERHEAD_NONULLS(1)) / draws;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    const Value value = rows[i].value;
    if (!rows[i].weight.is_zero() &&
        (value.is_null ||
         att_align_nominal(unpacked_size(type, value.datum), type.alignment) <= most)) {
      return;
    }
    host::check_for_cancel_at(i);
  }
  fail_on_array_size();
}

Datum array_of(const ValueType& type, std::span<const Row<Value>> rows) {
  return build_array(type, rows.size(), [rows](std::size_t i) { return rows[i].value; });
}

Datum array_of(const ValueType& type, std::span<const Row<Value>> rows,
               std::span<const std::uint32_t> draws) {
  return build_array(type, draws.size(), [=](std::size_t i) { return rows[draws[i]].value; });
}

Datum return_copy(FunctionCallInfo fcinfo, const ValueType& type, Value value) {
  fcinfo->isnull = value.is_null;
  return ValueKeeper(type).keep(value).datum;
}

}  // namespace cascade::pg

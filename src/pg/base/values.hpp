// Sampled values of any SQL type, and how they are held.
#pragma once

#include <string_view>

#include "core/cascade/row.hpp"
#include "pg/base/postgres.hpp"

extern "C" {
#include <common/hashfn.h>
}

namespace cascade::pg {

struct [[gnu::packed]] Value {
  Datum datum;
  bool is_null;
};

struct ValueType {
  Oid oid;
  int16 length;
  bool by_value;
  char alignment;

  static ValueType of(Oid oid);

  // The bytes that a value passed by reference takes in memory.
  std::size_t size_of(Datum datum) const {
    if (length > 0) {
      return length;
    }
    return length == -1 ? VARSIZE_ANY(DatumGetPointer(datum)) : strlen(DatumGetCString(datum)) + 1;
  }

  // Values with the same bytes are equal, if one of them is neither expanded nor indirect.
  bool have_same_bytes(Value first, Value second) const {
    if (first.is_null || second.is_null) {
      return first.is_null == second.is_null;
    }
    return by_value ? first.datum == second.datum : bytes_of(first) == bytes_of(second);
  }

  std::uint64_t hash_bytes_of(Value value) const {
    if (value.is_null || by_value) {
      return value.is_null ? 1 : value.datum;
    }
    const std::string_view bytes = bytes_of(value);
    return hash_bytes(reinterpret_cast<const unsigned char*>(bytes.data()),
                      static_cast<int>(bytes.size()));
  }

 private:
  std::string_view bytes_of(Value value) const {
    return {static_cast<const char*>(DatumGetPointer(value.datum)), size_of(value.datum)};
  }
};

// Copies values into CurrentMemoryContext, and counts their bytes. A TOAST pointer stays a pointer,
// so that only values in a result are ever fetched.
class ValueKeeper {
 public:
  explicit ValueKeeper(const ValueType& type) : type_(&type) {}

  const ValueType& type() const { return *type_; }
  std::size_t bytes() const { return bytes_; }

  Value keep(Value value) {
    return type_->by_value || value.is_null ? value : Value{copy(value.datum), false};
  }

  void drop(Value value) noexcept {
    if (!type_->by_value && !value.is_null) {
      bytes_ -= type_->size_of(value.datum);
      host::deallocate(DatumGetPointer(value.datum));
    }
  }

 private:
  Datum copy(Datum datum);

  const ValueType* type_;
  std::size_t bytes_ = 0;
};

// A keeper for a value that is costly to get. It calls get_value() only if the row is held.
template <class GetValue>
struct LazyKeeper {
  ValueKeeper& keeper;
  GetValue& get_value;

  Value keep(Value /*unknown*/) { return keeper.keep(get_value()); }
  void drop(Value value) noexcept { keeper.drop(value); }
};

[[noreturn]] void fail_on_state_size();

}  // namespace cascade::pg

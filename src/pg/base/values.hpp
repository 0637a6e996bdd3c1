// Sampled values of any SQL type, and how they are held.
#pragma once

#include "core/cascade/row.hpp"
#include "pg/base/postgres.hpp"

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
  std::size_t size_of(Datum datum) const;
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

// For a value that costs something to come by. get_value() is called only if the row is held.
template <class GetValue>
struct LazyKeeper {
  ValueKeeper& keeper;
  GetValue& get_value;

  Value keep(Value /*unknown*/) { return keeper.keep(get_value()); }
  void drop(Value value) noexcept { keeper.drop(value); }
};

[[noreturn]] void fail_on_state_size();

}  // namespace cascade::pg

// Values to and from the text that a sketch holds: UTF-8, and written and read under fixed
// settings, so that it means the same in every session and on every server.
#pragma once

#include "core/sketch/sketch.hpp"
#include "pg/base/values.hpp"

struct ExprState;
struct ExprContext;

namespace cascade::pg {

// While a scope is open, the settings that input and output functions consult are fixed. If an
// error leaves it open, the end of the transaction or subtransaction closes it.
class FixedSettings {
 public:
  enum class Purpose { kReading, kWriting };

  [[nodiscard]] static FixedSettings open(Oid type, Purpose purpose);
  void close() const;

 private:
  int nest_level_ = 0;
};

class ValueWriter {
 public:
  ValueWriter(Oid type, MemoryContext context);

  // The text lasts until the next call. Call it under FixedSettings.
  Text operator()(Value value);

 private:
  Oid type_;
  std::array<char, 24> digits_{};
  FmgrInfo output_;
  MemoryContext scratch_;
};

// Reads values by the type's input function, into CurrentMemoryContext. The typmod is applied as by
// an explicit cast.
class ValueReader {
 public:
  ValueReader(Oid type, int32 typmod);

  // Call it under FixedSettings.
  Value operator()(Text text);

 private:
  FmgrInfo input_;
  Oid io_parameter_;
  ExprState* apply_typmod_ = nullptr;
  ExprContext* expression_context_ = nullptr;
};

}  // namespace cascade::pg

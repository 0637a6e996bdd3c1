// A settled cascade as bytes: k, the count, the tail, then each row's weight and value. The caller
// says how a value is written. Whatever the bytes, a cascade that is read keeps its invariants.
#pragma once

#include "core/cascade/cascade.hpp"
#include "core/sketch/wire.hpp"

namespace cascade {

template <class Value, class WriteValue>
void write_cascade(const Cascade<Value>& cascade, Writer& writer, WriteValue write_value) {
  assert(cascade.is_settled());
  writer.varint(cascade.k());
  writer.varint(cascade.count());
  writer.decimal(Decimal::of(cascade.tail()));
  for (const Row<Value>& row : cascade.rows()) {
    writer.weight(row.weight);
    write_value(row.value);
    host::check_for_cancel();
  }
}

// Reads what follows k, into an empty cascade that was made with it. The values are kept just as
// read_value() returns them.
template <class Value, class ReadValue>
void read_cascade(Reader& reader, Cascade<Value>& cascade, ReadValue read_value) {
  const std::uint64_t count = reader.varint();
  const OwnedWeight tail = reader.decimal();
  const std::uint64_t held = std::min(cascade.k(), count);
  if (tail.get().is_zero() != (count == held)) {
    throw FormatError("the tail must be positive if count exceeds k, and zero otherwise");
  }
  if (held > reader.rest().size()) {
    throw FormatError("the data is truncated: k and count call for more rows than are present");
  }
  PlainValues as_read;
  for (std::uint64_t level = 0; level < held; ++level) {
    const OwnedWeight weight = reader.weight();
    if (weight.get().is_zero()) {
      throw FormatError("a row's weight is zero");
    }
    cascade.restore_level({read_value(), weight.get()}, as_read);
    host::check_for_cancel_at(level);
  }
  if (!reader.rest().empty()) {
    throw FormatError("there is more data than k and count call for");
  }
  cascade.restore_tail(tail.get(), count);
}

}  // namespace cascade

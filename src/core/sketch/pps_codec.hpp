// A sample with inclusion in proportion to weight as bytes, for a trusted reader in the same query.
// The caller writes k first, and says how a value is written.
#pragma once

#include "core/sketch/wire.hpp"
#include "core/survey/pps.hpp"

namespace cascade {

template <class Value, class WriteValue>
void write_pps(const Pps<Value>& sample, Writer& writer, WriteValue write_value) {
  writer.decimal(Decimal::of(sample.light_total()));
  for (const Row<Value>& row : sample.rows()) {
    writer.weight(row.weight);
    write_value(row.value);
    host::check_for_cancel();
  }
}

template <class Value, class ReadValue>
void read_pps(Reader& reader, Pps<Value>& sample, ReadValue read_value) {
  if (const OwnedWeight total = reader.decimal(); !total.get().is_zero()) {
    sample.add_to_light_total(total.get());
  }
  PlainValues as_read;
  while (!reader.rest().empty()) {
    const OwnedWeight weight = reader.weight();
    sample.restore({read_value(), weight.get()}, as_read);
    host::check_for_cancel_at(sample.rows().size());
  }
}

}  // namespace cascade

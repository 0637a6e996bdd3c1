#include "core/sketch/sketch.hpp"

#include <string>

namespace cascade {

void check_sketch_version(std::uint64_t version) {
  if (version != kSketchVersion) {
    throw FormatError("format version " + std::to_string(version) + " is not supported");
  }
}

void write_text(Writer& writer, Text text) {
  writer.varint(text.is_null() ? 0 : std::uint64_t{text.size} + 1);
  writer.bytes({reinterpret_cast<const std::uint8_t*>(text.data), text.size});
}

void write_sketch(const Cascade<Text>& cascade, Writer& writer) {
  write_sketch(cascade, writer, [](Text text) { return text; });
}

SketchHeader SketchHeader::read(Bytes start_of_sketch) {
  Reader reader(start_of_sketch);
  check_sketch_version(reader.byte());
  return {reader.varint(), reader.varint()};
}

DecodedSketch::DecodedSketch(Bytes sketch) : Cascade(SketchHeader::read(sketch).k) {
  Reader reader(sketch.subspan(1));
  reader.varint();
  read_cascade(reader, *this, [&] {
    const std::uint64_t length_code = reader.varint();
    if (length_code == 0) {
      return Text();
    }
    const Bytes bytes = reader.bytes(length_code - 1);
    return Text::of({reinterpret_cast<const char*>(bytes.data()), bytes.size()});
  });
}

}  // namespace cascade

#include "core/sketch/sketch.hpp"

#include <string>

namespace cascade {
namespace {

// A count of 1, then the exponent and the size of a tail of zero.
constexpr std::array<std::uint8_t, 3> kOneRowAndNoTail = {1, 0, 0};

Text read_text(Reader& reader) {
  const std::uint64_t length_code = reader.varint();
  if (length_code == 0) {
    return {};
  }
  const Bytes bytes = reader.bytes(length_code - 1);
  return Text::of({reinterpret_cast<const char*>(bytes.data()), bytes.size()});
}

}  // namespace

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

void write_sketch_of_one(std::uint64_t k, Row<Text> row, Writer& writer) {
  writer.byte(kSketchVersion);
  writer.varint(k);
  writer.bytes(kOneRowAndNoTail);
  writer.weight(row.weight);
  write_text(writer, row.value);
}

std::optional<SketchOfOne> SketchOfOne::read(Bytes sketch, std::uint64_t k) {
  Reader reader(sketch);
  if (k == 0 || reader.byte() != kSketchVersion || reader.varint() != k ||
      !std::equal(kOneRowAndNoTail.begin(), kOneRowAndNoTail.end(), reader.bytes(3).begin())) {
    return std::nullopt;
  }
  OwnedWeight weight = reader.weight();
  const Text value = read_text(reader);
  if (weight.get().is_zero() || !reader.rest().empty()) {
    return std::nullopt;
  }
  return SketchOfOne{value, std::move(weight)};
}

SketchHeader SketchHeader::read(Bytes start_of_sketch) {
  Reader reader(start_of_sketch);
  check_sketch_version(reader.byte());
  return {reader.varint(), reader.varint()};
}

DecodedSketch::DecodedSketch(Bytes sketch) : Cascade(SketchHeader::read(sketch).k) {
  Reader reader(sketch.subspan(1));
  reader.varint();
  read_cascade(reader, *this, [&] { return read_text(reader); });
}

}  // namespace cascade

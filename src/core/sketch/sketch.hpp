// The sketch: a settled cascade of text values, as bytes that can be kept for ever.
//
//   byte      version, which is 1
//   varint    k
//   varint    count
//   decimal   tail
//   then min(k, count) rows, in draw order:
//     weight
//     varint  0 for NULL, or 1 + the number of bytes
//     bytes   the value, in UTF-8
//
// docs/sketch-format.md defines these pieces. A change to any of them needs a new version, and a
// reader for every old one.
#pragma once

#include <optional>
#include <string_view>

#include "core/sketch/cascade_codec.hpp"

namespace cascade {

inline constexpr std::uint8_t kSketchVersion = 1;

struct [[gnu::packed]] Text {
  const char* data = nullptr;  // null for SQL's NULL
  std::uint32_t size = 0;

  static Text of(std::string_view text) {
    return {text.data(), static_cast<std::uint32_t>(text.size())};
  }
  bool is_null() const { return data == nullptr; }
  std::string_view view() const { return {data, size}; }
};

void check_sketch_version(std::uint64_t version);
void write_text(Writer& writer, Text text);

template <class Value, class ToText>
void write_sketch(const Cascade<Value>& cascade, Writer& writer, ToText to_text) {
  writer.byte(kSketchVersion);
  write_cascade(cascade, writer, [&](Value value) { write_text(writer, to_text(value)); });
}

void write_sketch(const Cascade<Text>& cascade, Writer& writer);

// Shortcuts for the sketch of one row that is held, since those come by the million.
void write_sketch_of_one(std::uint64_t k, Row<Text> row, Writer& writer);

struct SketchOfOne {
  Text value;
  OwnedWeight weight;

  // Nothing for any other sketch, or any other k.
  static std::optional<SketchOfOne> read(Bytes sketch, std::uint64_t k);
};

struct SketchHeader {
  static constexpr std::size_t kMaxBytes = 19;

  std::uint64_t k;
  std::uint64_t count;

  static SketchHeader read(Bytes start_of_sketch);
};

// Its values point into the bytes. Throws FormatError unless they are a whole, consistent sketch.
class DecodedSketch : public Cascade<Text> {
 public:
  explicit DecodedSketch(Bytes sketch);
};

}  // namespace cascade

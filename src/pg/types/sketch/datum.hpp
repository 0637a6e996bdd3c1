// A cascade_sketch datum is a varlena around the bytes of core/sketch/sketch.hpp.
#pragma once

#include "core/sketch/sketch.hpp"
#include "pg/base/bytes.hpp"

namespace cascade::pg {

inline constexpr const char* kSketchTooLarge = "cascade_sketch exceeds 1 GB";

inline Writer sketch_writer() { return {kMaxVarlenaData, kSketchTooLarge}; }

inline Array<std::uint8_t> encode(const Cascade<Text>& cascade) {
  Writer writer = sketch_writer();
  write_sketch(cascade, writer);
  return writer.finish();
}

}  // namespace cascade::pg

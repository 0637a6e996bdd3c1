#include <charconv>

#include "core/sketch/decimal_text.hpp"
#include "pg/base/postgres.hpp"
#include "pg/types/sketch/json.hpp"

extern "C" {
#include <common/shortest_dec.h>
#include <mb/pg_wchar.h>
}

namespace cascade::pg {
namespace {

class JsonWriter {
 public:
  void raw(std::string_view text) {
    writer_.bytes({reinterpret_cast<const std::uint8_t*>(text.data()), text.size()});
  }

  void integer(std::uint64_t number) {
    char digits[20];
    raw({digits, std::to_chars(std::begin(digits), std::end(digits), number).ptr});
  }

  void decimal(const Decimal& number) { raw(to_text(number).data()); }

  void weight(Weight weight) {
    if (!weight.is_binary() || weight.is_small_integer()) {
      return decimal(Decimal::of(weight));
    }
    char shortest[DOUBLE_SHORTEST_DECIMAL_LEN];
    double_to_shortest_decimal_buf(weight.as_double(), shortest);
    raw("\"");
    raw(shortest);
    raw(kFloatMark);
    raw("\"");
  }

  void value(Text text) {
    if (text.is_null()) {
      return raw("null");
    }
    raw("\"");
    const auto* bytes = reinterpret_cast<const unsigned char*>(text.data);
    for (std::size_t i = 0, characters = 0; i < text.size; ++characters) {
      const std::size_t length = pg_utf_mblen(bytes + i);
      if (length > text.size - i) {
        throw FormatError("a value is not valid UTF-8");
      }
      character(utf8_to_unicode(bytes + i));
      i += length;
      host::check_for_cancel_at(characters);
    }
    raw("\"");
  }

  Array<std::uint8_t> finish() {
    writer_.byte('\0');
    return writer_.finish();
  }

 private:
  void character(std::uint32_t code) {
    if (code > 0xFFFF) {
      escape(0xD800 + ((code - 0x10000) >> 10));
      escape(0xDC00 + (code & 0x3FF));
    } else if (code < ' ' || code > '~') {
      escape(code);
    } else {
      if (code == '"' || code == '\\') {
        writer_.byte('\\');
      }
      writer_.byte(static_cast<std::uint8_t>(code));
    }
  }

  void escape(std::uint32_t unit) {
    raw("\\u");
    for (int shift = 12; shift >= 0; shift -= 4) {
      writer_.byte("0123456789abcdef"[unit >> shift & 15]);
    }
  }

  Writer writer_{MaxAllocSize, "text form of cascade_sketch exceeds 1 GB"};
};

}  // namespace

Array<std::uint8_t> to_json(const Cascade<Text>& sketch) {
  JsonWriter json;
  json.raw(R"({"version": )");
  json.integer(kSketchVersion);
  json.raw(R"(, "k": )");
  json.integer(sketch.k());
  json.raw(R"(, "count": )");
  json.integer(sketch.count());
  json.raw(R"(, "tail": )");
  json.decimal(Decimal::of(sketch.tail()));
  json.raw(R"(, "rows": [)");
  for (const Row<Text>& row : sketch.rows()) {
    json.raw(&row == sketch.rows().data() ? "[" : ", [");
    json.value(row.value);
    json.raw(", ");
    json.weight(row.weight);
    json.raw("]");
    host::check_for_cancel();
  }
  json.raw("]}");
  return json.finish();
}

}  // namespace cascade::pg

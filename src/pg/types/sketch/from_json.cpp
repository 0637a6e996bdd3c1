#include <charconv>

#include "core/sketch/decimal_text.hpp"
#include "pg/base/versions.hpp"
#include "pg/types/sketch/datum.hpp"
#include "pg/types/sketch/json.hpp"

namespace cascade::pg {
namespace {

// Escape letters, and the characters that they stand for.
constexpr std::string_view kEscapeLetters = "\"\\bfnrt/";
constexpr std::string_view kEscaped = "\"\\\b\f\n\r\t/";

// PostgreSQL's lexer checks the syntax of each token. It is not asked to decode strings, because it
// would decode them into the server's encoding; without that it neither allocates nor raises
// errors.
class JsonReader {
 public:
  explicit JsonReader(std::string_view json) {
    lexer_ = call_postgres([json] { return make_json_lexer(json); });
    advance();
  }

  bool at(JsonTokenType type) const { return lexer_->token_type == type; }

  bool skip(JsonTokenType type) {
    const bool found = at(type);
    if (found) {
      advance();
    }
    return found;
  }

  std::string_view take(JsonTokenType type, std::string_view expected) {
    if (!at(type)) {
      fail(expected);
    }
    if (type == JSON_TOKEN_END) {
      return {};
    }
    const std::string_view taken = token();
    advance();
    return taken;
  }

  void comma() { take(JSON_TOKEN_COMMA, "\",\""); }

  std::uint64_t integer(std::string_view quoted_key) {
    const std::string_view text = take(JSON_TOKEN_NUMBER, "an integer");
    std::int64_t number = -1;
    const char* end = text.data() + text.size();
    if (std::from_chars(text.data(), end, number).ptr != end || number < 0) {
      throw FormatError(std::string(quoted_key) + " must be a bigint that is not negative");
    }
    return number;
  }

  OwnedWeight weight() {
    if (!at(JSON_TOKEN_STRING)) {
      return parse_decimal(take(JSON_TOKEN_NUMBER, "a weight")).to_weight();
    }
    const std::string_view text = inside_quotes(take(JSON_TOKEN_STRING, "a weight"));
    char* end;
    // strtod() stops at the closing quote, at the latest.
    const double number = std::strtod(text.data(), &end);
    if (end == text.data() || text.substr(end - text.data()) != kFloatMark) {
      throw FormatError("a weight is neither a number nor a float8");
    }
    return OwnedWeight(checked_weight(number));
  }

  // The text lasts until the next string is read.
  Text value() { return skip(JSON_TOKEN_NULL) ? Text() : string("a string or null"); }

  Text string(std::string_view expected) {
    std::string_view rest = inside_quotes(take(JSON_TOKEN_STRING, expected));
    unescaped_.reserve(rest.size() + 1);
    unescaped_.resize(0);
    for (std::size_t characters = 0; !rest.empty(); ++characters) {
      if (rest.starts_with("\\u")) {
        unsigned char bytes[4];
        unicode_to_utf8(take_code_point(rest), bytes);
        unescaped_.append({reinterpret_cast<char*>(bytes), std::size_t(pg_utf_mblen(bytes))});
      } else {
        const bool is_escape = rest[0] == '\\';
        unescaped_.push_back(is_escape ? kEscaped[kEscapeLetters.find(rest[1])] : rest[0]);
        rest.remove_prefix(is_escape ? 2 : 1);
      }
      host::check_for_cancel_at(characters);
    }
    return Text::of({unescaped_.data(), unescaped_.size()});
  }

 private:
  static std::string_view inside_quotes(std::string_view token) {
    return token.substr(1, token.size() - 2);
  }

  // A lone surrogate comes out as invalid UTF-8, which validation refuses.
  static pg_wchar take_code_point(std::string_view& rest) {
    const auto unit_at = [&](std::size_t offset) {
      pg_wchar unit = 0;
      if (rest.substr(offset).starts_with("\\u")) {
        std::from_chars(rest.data() + offset + 2, rest.data() + offset + 6, unit, 16);
      }
      return unit;
    };
    const pg_wchar first = unit_at(0);
    const pg_wchar second = unit_at(6);
    const bool is_pair = is_utf16_surrogate_first(first) && is_utf16_surrogate_second(second);
    rest.remove_prefix(is_pair ? 12 : 6);
    return is_pair ? surrogate_pair_to_codepoint(first, second) : first;
  }

  std::string_view token() const { return {lexer_->token_start, lexer_->token_terminator}; }

  std::string position() const {
    return " at byte " + std::to_string(lexer_->token_start - lexer_->input + 1);
  }

  void advance() {
    if (json_lex(lexer_) != JSON_SUCCESS) {
      throw FormatError("the text is truncated or is not JSON" + position());
    }
  }

  [[noreturn]] void fail(std::string_view expected) const {
    throw FormatError("expected " + std::string(expected) +
                      (at(JSON_TOKEN_END) ? ", but the text is truncated" : position()));
  }

  JsonLexContext* lexer_;
  Array<char> unescaped_;
};

Array<std::uint8_t> read_rows(JsonReader& json) {
  Writer writer = sketch_writer();
  json.take(JSON_TOKEN_ARRAY_START, R"("[")");
  for (bool more = !json.at(JSON_TOKEN_ARRAY_END); more; more = json.skip(JSON_TOKEN_COMMA)) {
    json.take(JSON_TOKEN_ARRAY_START, R"("[")");
    const Text value = json.value();
    json.comma();
    writer.weight(json.weight().get());
    write_text(writer, value);
    json.take(JSON_TOKEN_ARRAY_END, R"("]")");
    host::check_for_cancel();
  }
  json.take(JSON_TOKEN_ARRAY_END, R"("," or "]")");
  return writer.finish();
}

constexpr std::array<std::string_view, 5> kKeys = {"version", "k", "count", "tail", "rows"};
enum Key { kVersion, kK, kCount, kTail, kRows };

std::string quoted(std::string_view key) { return '"' + std::string(key) + '"'; }

}  // namespace

// The keys may come in any order, as they do from jsonb.
Array<std::uint8_t> from_json(std::string_view text) {
  JsonReader json(text);
  std::array<bool, kKeys.size()> seen{};
  std::array<std::uint64_t, kKeys.size()> integers{};
  Decimal tail;
  Array<std::uint8_t> rows;
  const auto expect_unseen_key = [&] {
    const auto unseen = std::find(seen.begin(), seen.end(), false) - seen.begin();
    return unseen == kKeys.size() ? "no more keys" : quoted(kKeys[unseen]);
  };

  json.take(JSON_TOKEN_OBJECT_START, R"("{")");
  do {
    const std::string_view name = json.string("a key").view();
    const auto key = std::find(kKeys.begin(), kKeys.end(), name) - kKeys.begin();
    if (key == kKeys.size()) {
      throw FormatError("expected " + expect_unseen_key() + ", but found an unknown key");
    }
    if (std::exchange(seen[key], true)) {
      throw FormatError(quoted(kKeys[key]) + " is given twice");
    }
    json.take(JSON_TOKEN_COLON, R"(":")");
    if (key == kTail) {
      tail = parse_decimal(json.take(JSON_TOKEN_NUMBER, "a number"));
    } else if (key == kRows) {
      rows = read_rows(json);
    } else {
      integers[key] = json.integer(quoted(kKeys[key]));
    }
    if (key == kVersion) {
      check_sketch_version(integers[kVersion]);
    }
  } while (json.skip(JSON_TOKEN_COMMA));
  json.take(JSON_TOKEN_OBJECT_END, R"("," or "}")");
  json.take(JSON_TOKEN_END, "the end");
  if (std::find(seen.begin(), seen.end(), false) != seen.end()) {
    throw FormatError("expected " + expect_unseen_key() + ", but it is missing");
  }

  Writer writer = sketch_writer();
  writer.byte(kSketchVersion);
  writer.varint(integers[kK]);
  writer.varint(integers[kCount]);
  writer.decimal(tail);
  writer.bytes(rows.view());
  return writer.finish();
}

}  // namespace cascade::pg

// Keys and seeds of consistent samples, as the text that is hashed: their cast to text, in UTF-8,
// less a numeric's trailing fractional zeros. This is part of the ticket's definition.
#pragma once

#include <string_view>

#include "core/exact/array.hpp"
#include "core/tickets/ticket.hpp"
#include "pg/base/boundary.hpp"

namespace cascade::pg {

enum class KeyType : std::uint8_t {
  kInt8,
  kInt4,
  kInt2,
  kUuid,
  kBool,
  kText,
  kPadded,
  kNumeric,
  kLiteral,
  kNone
};

// Returns kNone for a type that cannot be a key. A domain counts as its base type. Can ereport.
KeyType find_key_type(Oid type);

// Like find_key_type(), but throws if the type cannot be a key. `role` is "key" or "seed".
KeyType key_type_of(Oid type, const char* role);

class KeyText {
 public:
  KeyText(Datum key, KeyType type);
  KeyText(const KeyText&) = delete;
  KeyText& operator=(const KeyText&) = delete;
  ~KeyText() {
    if (allocated_ != nullptr) {
      host::deallocate(allocated_);
    }
  }

  std::string_view view() const { return view_; }

 private:
  void read_slowly(Datum key, KeyType type);
  void convert_to_utf8();

  std::string_view view_;
  void* allocated_ = nullptr;
  char buffer_[36];
};

// Hashes a call's seed, and again only when it changes.
class SeedReader {
 public:
  // The reader lives in `context`.
  SeedReader(Oid type, bool is_constant, MemoryContext context)
      : type_(key_type_of(type, "seed")), is_constant_(is_constant), context_(context) {}

  const TicketSeed& operator()(NullableDatum seed) {
    return is_constant_ && seed_ ? *seed_ : read(seed);
  }

 private:
  const TicketSeed& read(NullableDatum seed);

  KeyType type_;
  bool is_constant_;
  MemoryContext context_;
  Array<char> text_;
  std::optional<TicketSeed> seed_;
};

[[noreturn]] void fail_on_null_key();

}  // namespace cascade::pg

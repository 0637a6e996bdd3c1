#include "pg/base/keys.hpp"

extern "C" {
#include <catalog/pg_type.h>
#include <mb/pg_wchar.h>
#include <utils/builtins.h>
#include <utils/lsyscache.h>
#include <utils/uuid.h>
}

namespace cascade::pg {
namespace {

std::size_t write_uuid(const pg_uuid_t* uuid, char* out) {
  const char* start = out;
#pragma GCC unroll 16
  for (int i = 0; i < UUID_LEN; ++i) {
    if (i == 4 || i == 6 || i == 8 || i == 10) {
      *out++ = '-';
    }
    *out++ = "0123456789abcdef"[uuid->data[i] >> 4];
    *out++ = "0123456789abcdef"[uuid->data[i] & 15];
  }
  return out - start;
}

std::string_view without_trailing(char unwanted, std::string_view text) {
  return text.substr(0, text.find_last_not_of(unwanted) + 1);
}

}  // namespace

KeyType find_key_type(Oid type) {
  constexpr std::pair<Oid, KeyType> kTypes[] = {
      {INT8OID, KeyType::kInt8},       {INT4OID, KeyType::kInt4},
      {INT2OID, KeyType::kInt2},       {UUIDOID, KeyType::kUuid},
      {BOOLOID, KeyType::kBool},       {TEXTOID, KeyType::kText},
      {VARCHAROID, KeyType::kText},    {BPCHAROID, KeyType::kPadded},
      {NUMERICOID, KeyType::kNumeric}, {UNKNOWNOID, KeyType::kLiteral}};
  const Oid base = getBaseType(type);
  for (const auto& [oid, key_type] : kTypes) {
    if (oid == base) {
      return key_type;
    }
  }
  return KeyType::kNone;
}

KeyType key_type_of(Oid type, const char* role) {
  const KeyType found = call_postgres([type] { return find_key_type(type); });
  if (found == KeyType::kNone) {
    CASCADE_FAIL(errcode(ERRCODE_DATATYPE_MISMATCH),
                 errmsg("%s cannot be of type %s", role, format_type_be(type)),
                 errhint("Cast the %s to text.", role));
  }
  return found;
}

KeyText::KeyText(Datum key, KeyType type) {
  const auto write_integer = [this](int64 number) {
    view_ = {buffer_, static_cast<std::size_t>(pg_lltoa(number, buffer_))};
  };
  if (type == KeyType::kInt8) {
    write_integer(DatumGetInt64(key));
  } else if (type == KeyType::kInt4) {
    write_integer(DatumGetInt32(key));
  } else if (type == KeyType::kInt2) {
    write_integer(DatumGetInt16(key));
  } else if (type == KeyType::kUuid) {
    view_ = {buffer_, write_uuid(DatumGetUUIDP(key), buffer_)};
  } else if (type == KeyType::kBool) {
    view_ = DatumGetBool(key) ? "true" : "false";
  } else {
    read_slowly(key, type);
  }
}

void KeyText::read_slowly(Datum key, KeyType type) {
  if (type == KeyType::kNumeric) {
    allocated_ =
        call_postgres([key] { return DatumGetCString(DirectFunctionCall1(numeric_out, key)); });
    view_ = static_cast<char*>(allocated_);
    if (view_.find('.') != std::string_view::npos) {
      view_ = without_trailing('.', without_trailing('0', view_));
    }
    return;
  }
  if (type == KeyType::kLiteral) {
    view_ = DatumGetCString(key);
  } else {
    auto* text = reinterpret_cast<varlena*>(DatumGetPointer(key));
    if (VARATT_IS_EXTERNAL(text) || VARATT_IS_COMPRESSED(text)) [[unlikely]] {
      allocated_ = text = call_postgres([text] { return pg_detoast_datum_packed(text); });
    }
    view_ = {VARDATA_ANY(text), VARSIZE_ANY_EXHDR(text)};
  }
  view_ = type == KeyType::kPadded ? without_trailing(' ', view_) : view_;
  if (GetDatabaseEncoding() != PG_UTF8 &&
      std::any_of(view_.begin(), view_.end(), [](char byte) { return IS_HIGHBIT_SET(byte); })) {
    convert_to_utf8();
  }
}

void KeyText::convert_to_utf8() {
  char* utf8 = call_postgres(
      [this] { return pg_server_to_any(view_.data(), static_cast<int>(view_.size()), PG_UTF8); });
  if (utf8 != view_.data()) {
    if (allocated_ != nullptr) {
      host::deallocate(allocated_);
    }
    allocated_ = utf8;
    view_ = utf8;
  }
}

const TicketSeed& SeedReader::read(NullableDatum seed) {
  if (seed.isnull) {
    CASCADE_FAIL(errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("seed must not be null"));
  }
  const KeyText text(seed.value, type_);
  if (!seed_ || text.view() != std::string_view(text_.data(), text_.size())) {
    const MemoryScope scope(context_);
    seed_.reset();
    text_.resize(0);
    text_.append(text.view());
    seed_.emplace(text.view());
  }
  return *seed_;
}

void fail_on_null_key() {
  CASCADE_FAIL(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
               errmsg("key must not be null where the weight is positive"));
}

}  // namespace cascade::pg

// The input and output functions of cascade_rank. The text is the binary form, in hexadecimal.
#include "core/sketch/rank_codec.hpp"
#include "pg/base/bytes.hpp"
#include "pg/types/rank/datum.hpp"

extern "C" {
#include <lib/stringinfo.h>
#include <utils/builtins.h>
}

namespace cascade::pg {
namespace {

template <class Read>
Datum accept_rank(int sqlstate, Read read) {
  Failure failure;
  try {
    return rank_datum(read().ticket());
  } catch (const FormatError& error) {
    strlcpy(failure.message, error.what(), sizeof failure.message);
  }
  CASCADE_FAIL(errcode(sqlstate), errmsg("invalid cascade_rank: %s", failure.message));
}

// The text is checked first, because hex_decode() would skip spaces, and raise a different SQLSTATE
// from that of a type's input.
Array<std::uint8_t> from_hexadecimal(std::string_view text) {
  if (text.size() % 2 != 0) {
    throw FormatError("the number of digits is odd");
  }
  if (strspn(text.data(), "0123456789abcdefABCDEF") != text.size()) {
    throw FormatError("a character is not a hexadecimal digit");
  }
  Array<std::uint8_t> bytes(text.size() / 2);
  hex_decode(text.data(), text.size(), reinterpret_cast<char*>(bytes.begin()));
  return bytes;
}

Datum rank_in(FunctionCallInfo fcinfo) {
  return accept_rank(ERRCODE_INVALID_TEXT_REPRESENTATION, [=] {
    return DecodedRank::of_sent(from_hexadecimal(PG_GETARG_CSTRING(0)).view());
  });
}

Datum rank_out(FunctionCallInfo fcinfo) {
  const Array<std::uint8_t> bytes = sent_rank(bytes_of(PG_GETARG_DATUM(0)));
  Array<char> text(2 * bytes.size() + 1, '\0');
  hex_encode(reinterpret_cast<const char*>(bytes.begin()), bytes.size(), text.begin());
  return PointerGetDatum(text.release());
}

Datum rank_recv(FunctionCallInfo fcinfo) {
  // This function has the signature of a final function, so an aggregate could pass it a state.
  if (AggCheckCallContext(fcinfo, nullptr) != 0) {
    CASCADE_FAIL(errcode(ERRCODE_INVALID_FUNCTION_DEFINITION),
                 errmsg("an aggregate cannot use function cascade_rank_recv"));
  }
  auto* message = pointer_argument<StringInfoData>(fcinfo, 0);
  const Bytes whole(reinterpret_cast<const std::uint8_t*>(message->data), message->len);
  const Bytes unread = whole.subspan(std::exchange(message->cursor, message->len));
  return accept_rank(ERRCODE_INVALID_BINARY_REPRESENTATION,
                     [unread] { return DecodedRank::of_sent(unread); });
}

Datum rank_send(FunctionCallInfo fcinfo) {
  return to_varlena(sent_rank(bytes_of(PG_GETARG_DATUM(0))).view());
}

}  // namespace

CASCADE_EXPORT(cascade_rank_in, rank_in)
CASCADE_EXPORT(cascade_rank_out, rank_out)
CASCADE_EXPORT(cascade_rank_recv, rank_recv)
CASCADE_EXPORT(cascade_rank_send, rank_send)

}  // namespace cascade::pg

// The input and output functions of cascade_sketch. Input is validated in full and written out
// again, so that equal sketches are stored as equal bytes.
#include "pg/types/sketch/io.hpp"

#include "pg/types/sketch/datum.hpp"
#include "pg/types/sketch/json.hpp"

extern "C" {
#include <lib/stringinfo.h>
#include <mb/pg_wchar.h>
}

namespace cascade::pg {
namespace {

Datum accept(Bytes untrusted) {
  const DecodedSketch sketch(untrusted);
  for (const Row<Text>& row : sketch.rows()) {
    const int size = static_cast<int>(row.value.size);
    if (size > 0 && pg_encoding_verifymbstr(PG_UTF8, row.value.data, size) != size) {
      throw FormatError("a value is not valid UTF-8, or contains NUL");
    }
    host::check_for_cancel();
  }
  return to_varlena(encode(sketch).view());
}

template <class Read>
Datum reporting_as(int sqlstate, Read read) {
  Failure failure;
  try {
    return read();
  } catch (const FormatError& error) {
    strlcpy(failure.message, error.what(), sizeof failure.message);
  }
  CASCADE_FAIL(errcode(sqlstate), errmsg("invalid cascade_sketch: %s", failure.message));
}

Datum text_input(FunctionCallInfo fcinfo) { return sketch_from_text(PG_GETARG_CSTRING(0)); }

Datum text_output(FunctionCallInfo fcinfo) {
  return PointerGetDatum(to_json(DecodedSketch(bytes_of(PG_GETARG_DATUM(0)))).release());
}

Datum binary_input(FunctionCallInfo fcinfo) {
  // This function has the signature of a final function, so an aggregate could pass it a state.
  if (AggCheckCallContext(fcinfo, nullptr) != 0) {
    CASCADE_FAIL(errcode(ERRCODE_INVALID_FUNCTION_DEFINITION),
                 errmsg("an aggregate cannot use function cascade_sketch_recv"));
  }
  auto* message = pointer_argument<StringInfoData>(fcinfo, 0);
  const Bytes whole(reinterpret_cast<const std::uint8_t*>(message->data), message->len);
  const Bytes unread = whole.subspan(std::exchange(message->cursor, message->len));
  return reporting_as(ERRCODE_INVALID_BINARY_REPRESENTATION, [unread] { return accept(unread); });
}

Datum binary_output(FunctionCallInfo fcinfo) { return to_varlena(bytes_of(PG_GETARG_DATUM(0))); }

}  // namespace

Datum sketch_from_text(const char* text) {
  const char* utf8 = call_postgres(
      [text] { return pg_server_to_any(text, static_cast<int>(strlen(text)), PG_UTF8); });
  return reporting_as(ERRCODE_INVALID_TEXT_REPRESENTATION,
                      [utf8] { return accept(from_json(utf8).view()); });
}

CASCADE_EXPORT(cascade_sketch_in, text_input)
CASCADE_EXPORT(cascade_sketch_out, text_output)
CASCADE_EXPORT(cascade_sketch_recv, binary_input)
CASCADE_EXPORT(cascade_sketch_send, binary_output)

}  // namespace cascade::pg

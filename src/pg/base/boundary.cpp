#include "pg/base/boundary.hpp"

#include <new>
#include <stdexcept>

#include "core/sketch/wire.hpp"

namespace cascade::pg {

void Failure::describe_current_exception() noexcept {
  const auto describe = [this](int code, const char* text) {
    sqlstate = code;
    strlcpy(message, text, sizeof message);
  };
  try {
    throw;
  } catch (const PendingError&) {
    sqlstate = 0;
  } catch (const std::bad_alloc&) {
    describe(ERRCODE_OUT_OF_MEMORY, "out of memory");
  } catch (const std::length_error& error) {
    describe(ERRCODE_PROGRAM_LIMIT_EXCEEDED, error.what());
  } catch (const std::overflow_error& error) {
    describe(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE, error.what());
  } catch (const std::invalid_argument& error) {
    describe(ERRCODE_INVALID_PARAMETER_VALUE, error.what());
  } catch (const FormatError& error) {
    // Input functions report their own format errors. One that gets here is in data that was valid
    // when it was written.
    describe(ERRCODE_DATA_CORRUPTED, error.what());
  } catch (const std::exception& error) {
    describe(ERRCODE_INTERNAL_ERROR, error.what());
  } catch (...) {
    describe(ERRCODE_INTERNAL_ERROR, "unknown C++ exception");
  }
}

void Failure::raise() const {
  if (sqlstate == 0) {
    PG_RE_THROW();
  }
  ereport(ERROR, errcode(sqlstate), errmsg_internal("%s", message));
}

void call_guarded(void (*function)(void*), void* argument) {
  volatile bool failed = false;
  PG_TRY();
  { function(argument); }
  PG_CATCH();
  { failed = true; }
  PG_END_TRY();
  if (failed) {
    throw PendingError{};
  }
}

void fail_outside_aggregate() {
  CASCADE_FAIL(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
               errmsg("aggregate support function called in non-aggregate context"));
}

}  // namespace cascade::pg

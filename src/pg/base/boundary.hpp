// The one boundary between C++ exceptions and ereport's longjmp.
//
// PostgreSQL enters our code only through boundary(), and our code calls anything that can ereport
// only through call_postgres(). So no exception reaches a C frame, and no longjmp skips a
// destructor. An error from PostgreSQL stays on its error stack while we unwind, and is then
// rethrown untouched.
#pragma once

#include <type_traits>
#include <utility>

#include "pg/base/postgres.hpp"

namespace cascade::pg {

// Stands for the error on top of PostgreSQL's error stack. Only boundary() catches it.
struct PendingError {};

// An exception as plain data, which can be raised once its catch block has been left.
struct Failure {
  int sqlstate;  // 0 for a PendingError
  char message[200];

  void describe_current_exception() noexcept;
  [[noreturn]] void raise() const;
};

template <class Body>
auto boundary(Body body) {
  Failure failure;
  try {
    return body();
  } catch (...) {
    failure.describe_current_exception();
  }
  failure.raise();
}

template <Datum (&kFunction)(FunctionCallInfo)>
[[gnu::noinline]] Datum enter(FunctionCallInfo fcinfo) noexcept {
  return boundary([fcinfo] { return kFunction(fcinfo); });
}

void call_guarded(void (*function)(void*), void* argument);

// Runs `call`, and turns an ereport from it into an exception. `call` must hold no object with a
// destructor.
template <class Call>
auto call_postgres(Call call) {
  if constexpr (std::is_void_v<decltype(call())>) {
    call_guarded([](void* erased) { boundary(*static_cast<Call*>(erased)); }, &call);
  } else {
    decltype(call()) result{};
    call_postgres([&] { result = call(); });
    return result;
  }
}

template <class Report>
[[noreturn, gnu::cold]] void fail_with(Report report) {
  call_postgres(report);
  pg_unreachable();
}

[[noreturn]] void fail_outside_aggregate();

// The memory context in which an aggregate's state lives.
inline MemoryContext aggregate_context(FunctionCallInfo fcinfo) {
  MemoryContext context;
  if (AggCheckCallContext(fcinfo, &context) == 0) [[unlikely]] {
    fail_outside_aggregate();
  }
  return context;
}

}  // namespace cascade::pg

// ereport(ERROR, ...) for use inside the boundary.
#define CASCADE_FAIL(...) ::cascade::pg::fail_with([&] { ereport(ERROR, __VA_ARGS__); })

// Exports a function of fcinfo that cannot throw, under the C name that the SQL script uses.
#define CASCADE_EXPORT_NOEXCEPT(name, ...)                    \
  extern "C" {                                                \
  PG_FUNCTION_INFO_V1(name);                                  \
  [[gnu::flatten]] PGDLLEXPORT Datum name(PG_FUNCTION_ARGS) { \
    static_assert(noexcept(__VA_ARGS__(fcinfo)));             \
    return __VA_ARGS__(fcinfo);                               \
  }                                                           \
  }

// Exports a function that may throw, by wrapping it in boundary().
#define CASCADE_EXPORT(name, ...) CASCADE_EXPORT_NOEXCEPT(name, ::cascade::pg::enter<__VA_ARGS__>)

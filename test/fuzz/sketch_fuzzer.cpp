// libFuzzer inside a backend, so that the real input functions run, with PostgreSQL's own lexer and
// errors. This file replaces pg/base/host.cpp, so that AddressSanitizer sees each allocation.
//
// An input that starts with "{" goes to the text form, and any other to the binary. It must either
// be refused with that form's SQLSTATE, or survive both round trips, a shuffle of its keys, a
// merge and the estimator.
#include <cmath>
#include <cstdlib>
#include <random>
#include <sstream>
#include <unordered_set>
#include <vector>

#include "core/sketch/adjusted_weights.hpp"
#include "core/sketch/decimal_text.hpp"
#include "pg/types/sketch/datum.hpp"

extern "C" {
#include <lib/stringinfo.h>
#include <utils/builtins.h>

Datum cascade_sketch_in(PG_FUNCTION_ARGS);
Datum cascade_sketch_out(PG_FUNCTION_ARGS);
Datum cascade_sketch_recv(PG_FUNCTION_ARGS);
Datum cascade_merge_two(PG_FUNCTION_ARGS);
int LLVMFuzzerRunDriver(int* argc, char*** argv, int (*test)(const std::uint8_t*, std::size_t));
}

namespace cascade {
namespace {

std::unordered_set<void*> blocks;

}  // namespace

void* host::allocate(std::size_t bytes) { return *blocks.insert(std::malloc(bytes)).first; }

void host::deallocate(void* memory) noexcept {
  blocks.erase(memory);
  std::free(memory);
}

void host::check_for_cancel() {}

namespace pg {
namespace {

void require(bool condition) {
  if (!condition) {
    std::abort();
  }
}

// Returns 0 if the call fails with `allowed_sqlstate`.
template <class Call>
Datum attempt(int allowed_sqlstate, Call call) {
  const MemoryScope restores_context(CurrentMemoryContext);
  try {
    return call_postgres(call);
  } catch (const PendingError&) {
    require(geterrcode() == allowed_sqlstate);
    FlushErrorState();
    return 0;
  }
}

Datum receive(Bytes bytes) {
  StringInfoData message{};
  message.data = const_cast<char*>(reinterpret_cast<const char*>(bytes.data()));
  message.len = static_cast<int>(bytes.size());
  return attempt(ERRCODE_INVALID_BINARY_REPRESENTATION, [&] {
    return DirectFunctionCall1(cascade_sketch_recv, PointerGetDatum(&message));
  });
}

Datum parse(Datum text) {
  return attempt(ERRCODE_INVALID_TEXT_REPRESENTATION,
                 [=] { return DirectFunctionCall1(cascade_sketch_in, text); });
}

// The text form, with its keys in an order, and a spacing, that depend on its bytes.
Datum shuffled(std::string text) {
  std::mt19937_64 choices(std::hash<std::string>()(text));
  const auto space = [&] { return std::string(choices() % 3, " \t\r\n"[choices() % 4]); };
  text = text.substr(1, text.size() - 2);
  std::vector<std::string> members;
  for (int i = 0; i < 4; ++i) {
    members.push_back(text.substr(0, text.find(',')));
    text.erase(0, members.back().size() + 2);
  }
  members.push_back(text);
  std::shuffle(members.begin(), members.end(), choices);
  text = space();
  for (std::string& member : members) {
    member.replace(member.find(':'), 2, space() + ':' + space());
    text += (&member == members.data() ? '{' : ',') + space() + member + space();
  }
  return CStringGetDatum(pstrdup((text + '}' + space()).c_str()));
}

void require_round_trips(Datum sketch) {
  const Datum text = attempt(0, [=] { return DirectFunctionCall1(cascade_sketch_out, sketch); });
  const Bytes bytes = bytes_of(sketch);
  for (const Datum copy : {parse(text), parse(shuffled(DatumGetCString(text))), receive(bytes)}) {
    require(copy != 0);
    require(std::equal(bytes.begin(), bytes.end(), bytes_of(copy).begin(), bytes_of(copy).end()));
  }
}

void require_estimates(const DecodedSketch& sketch) {
  std::vector<double> weights;
  for (const Row<Text>& row : sketch.rows()) {
    weights.push_back(nearest_double(row.weight));
    if (weights.back() == 0 || std::isinf(weights.back())) {
      return;
    }
  }
  const Array<double> adjusted = adjusted_weights(weights, sketch.tail().estimate());
  for (std::size_t i = 0; i < weights.size(); ++i) {
    require(adjusted[i] >= weights[i] * (1 - 1e-9));
  }
}

int test_one_input(const std::uint8_t* data, std::size_t size) {
  const std::string text(data, data + size);
  const Datum sketch =
      text.starts_with('{') ? parse(CStringGetDatum(text.c_str())) : receive({data, size});
  if (sketch != 0) {
    require_round_trips(sketch);
    require_estimates(DecodedSketch(bytes_of(sketch)));
    const Datum merged = attempt(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE, [=] {
      return DirectFunctionCall2(cascade_merge_two, sketch, sketch);
    });
    if (merged != 0) {
      require_round_trips(merged);
    }
  }
  while (!blocks.empty()) {
    host::deallocate(*blocks.begin());
  }
  MemoryContextReset(CurrentMemoryContext);
  return 0;
}

// Takes libFuzzer's command line, an argument a line. libFuzzer ends the process when it is done.
Datum fuzz(FunctionCallInfo fcinfo) {
  std::istringstream lines(text_to_cstring(PG_GETARG_TEXT_PP(0)));
  std::vector<char*> arguments{strdup("fuzzer")};
  for (std::string line; std::getline(lines, line);) {
    arguments.push_back(strdup(line.c_str()));
  }
  int argc = static_cast<int>(arguments.size());
  arguments.push_back(nullptr);
  char** argv = arguments.data();
  // NOLINTNEXTLINE(bugprone-implicit-widening-of-multiplication-result): PostgreSQL's macro
  const MemoryScope scope(AllocSetContextCreate(TopMemoryContext, "fuzz", ALLOCSET_DEFAULT_SIZES));
  PG_RETURN_INT32(LLVMFuzzerRunDriver(&argc, &argv, test_one_input));
}

}  // namespace

CASCADE_EXPORT(cascade_fuzz, fuzz)

}  // namespace pg
}  // namespace cascade

// What a scan has to compute.
#pragma once

#include "pg/access/weighed_rows.hpp"
#include "pg/base/session_bits.hpp"
#include "pg/executor/sample/call.hpp"

namespace cascade::pg {

inline constexpr NullableDatum kNull{0, true};

// One call, for all runs of the node.
struct CallJob {
  ScanCall call;
  int first_column;
  ValueType value_type;
  bool is_grouped;
  std::optional<Generator> generator;  // as for an aggregate, it is made for the first row

  int column(int argument) const { return first_column + argument - 1; }
  Weighing weighing() const { return call.weighing(first_column); }

  // As a transition function would get them, but only the parameters are there.
  struct Arguments {
    std::array<NullableDatum, kBounded.seed_argument() + 1> all;
    std::size_t count;

    std::span<const NullableDatum> view() const { return {all.data(), count}; }
  };

  // As in the aggregate, these wait for a row: one must be in the heap's slot.
  Arguments evaluate_parameters(const Heap& heap) const {
    Arguments arguments{{}, static_cast<std::size_t>(call.arguments() + 1)};
    call_postgres([&] {
      for (int number = 1; number <= call.arguments(); ++number) {
        arguments.all[number] = call.is_parameter(number) ? heap.evaluate(column(number)) : kNull;
      }
    });
    return arguments;
  }

  Generator& random_bits() {
    if (!generator) {
      generator = generator_from_session();
    }
    return *generator;
  }
};

struct ScanJob {
  std::span<ValueType> keys;  // the heaps' first columns
  std::span<CallJob> calls;
};

}  // namespace cascade::pg

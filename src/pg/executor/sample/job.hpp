// What a scan has to compute.
#pragma once

#include "pg/access/weighed_rows.hpp"
#include "pg/base/session_bits.hpp"
#include "pg/executor/sample/call.hpp"

namespace cascade::pg {

inline constexpr NullableDatum kNull{0, true};

// What one aggregate call keeps across all runs of the node.
struct CallJob {
  ScanCall call;
  int first_column;
  ValueType value_type;
  bool is_grouped;
  // As in an aggregate, the generator is not seeded until there is a row.
  std::optional<Generator> generator;

  int column(int argument) const { return first_column + argument - 1; }
  Weighing weighing() const { return call.weighing(first_column); }

  // The arguments in the positions that a transition function has them. Only the parameters are
  // filled in.
  struct Arguments {
    std::array<NullableDatum, kBounded.seed_argument() + 1> all;
    std::size_t count;

    std::span<const NullableDatum> view() const { return {all.data(), count}; }
  };

  // The heap's slot must hold a row. As in the aggregate, parameters are evaluated only once there
  // is one.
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
  std::span<ValueType> keys;  // the types of the grouping keys, which are the heaps' first columns
  std::span<CallJob> calls;
};

}  // namespace cascade::pg

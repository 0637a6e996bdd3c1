// What one run of a scan has to do, and the parts that every family of samplers does alike.
#pragma once

#include "pg/base/session_bits.hpp"
#include "pg/nodes/sample/call.hpp"
#include "pg/tables/pages.hpp"

namespace cascade::pg {

// For EXPLAIN ANALYZE, over all runs.
struct ScanCounts {
  std::uint64_t probes;
  std::uint64_t index_entries;
  std::uint64_t rows_swept;
  bool gave_up;
};

struct ScanJob {
  ScanCall call;
  ValueType value_type;
  List* leaves;
  List* parameters;  // ExprStates, to be evaluated in this context:
  ExprContext* expressions;
  bool may_probe;
  mutable std::optional<Generator> generator;  // for all runs, as for an aggregate

  // As a transition function would get them. As in the aggregate, these wait for the first row.
  struct Arguments {
    std::array<NullableDatum, kBounded.seed_argument()> all;
    std::size_t count;
  };
  Arguments evaluate_parameters() const {
    Arguments arguments{{}, Sampler::k_argument()};
    call_postgres([&] {
      for (ExprState* expression : each<ExprState>(parameters)) {
        NullableDatum& argument = arguments.all[arguments.count++];
        argument.value = ExecEvalExprSwitchContext(expression, expressions, &argument.isnull);
      }
    });
    return arguments;
  }

  Parameters read_parameters() const {
    const auto [arguments, count] = evaluate_parameters();
    return Parameters::read({arguments.data(), count}, *call.sampler);
  }

  Generator& random_bits() const {
    if (!generator) {
      generator = generator_from_session();
    }
    return *generator;
  }

  // Calls take(page) for each page of the leaf that has rows, in memory that lasts for that page.
  template <class Take>
  void sweep(const Leaf& leaf, ScanCounts& counts, Take take, const Addresses& skipped = {},
             std::size_t part = 0) const {
    Pages pages(leaf, call.weight_type, skipped, part);
    while (pages.next()) {
      if (pages.size() > 0) {
        const MemoryScope scope(pages.memory());
        take(pages);
      }
    }
    counts.rows_swept += pages.visible_rows();
  }
};

inline constexpr NullableDatum kNull{0, true};

inline NullableDatum first_of(std::span<const Row<Value>> rows) {
  return rows.empty() ? kNull : NullableDatum{rows[0].value.datum, rows[0].value.is_null};
}

// What the aggregate would return, for each family. It and all else go into CurrentMemoryContext.
// These throw.
NullableDatum run_cascade(const ScanJob& job, ScanCounts& counts);
NullableDatum run_consistent(const ScanJob& job, ScanCounts& counts);
NullableDatum run_pps(const ScanJob& job, ScanCounts& counts);

}  // namespace cascade::pg

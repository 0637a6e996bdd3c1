// The plan node that reads every qualifying row, leaves out those that have been drawn, and gives
// the next few draws among the rest. A node falls back on it when its probes give up.
//
//     [Gather or Gather Merge]             [Gather or Gather Merge]
//        Weighted Batch             or        Weighted Batch
//           (the heaps, swept)                   PostgreSQL's own plan, with each row's place
//
// For an ORDER BY it gives the rows of lowest tickets, in order: the rank, the input's columns
// after the weight, and the place. For an aggregate it gives one row, with a partial state.
//
//   custom_plans    the heaps' scans, or a plan whose last columns are a heap's number and a ctid
//   custom_private  the BatchOptions and the SortKeys
#pragma once

#include "core/draws/placed_tickets.hpp"
#include "pg/aggregates/parameters.hpp"
#include "pg/executor/sweeper.hpp"

namespace cascade::pg {

inline constexpr const char* kBatchName = "Weighted Batch";

// The positions of an aggregate's input columns. An ORDER BY also has the weight first, but other
// columns follow it.
enum DrawnColumn { kWeightColumn, kValueColumn, kFilterColumn, kFirstParameterColumn };

// Whether a row that is laid out as in DrawnColumn passes the aggregate's FILTER.
inline bool passes_filter(const TupleTableSlot* row, const Weighing& weighing) {
  return weighing.filter == kNoColumn ||
         (!row->tts_isnull[weighing.filter] && DatumGetBool(row->tts_values[weighing.filter]));
}

// What an aggregate's call asks for.
struct SamplerOptions {
  Sampler sampler;
  int parameters;
  Oid value_type;

  // Reads the parameters by get_column(number), from a row that passes the FILTER. Throws.
  template <class GetColumn>
  Parameters read(GetColumn get_column) const {
    std::array<NullableDatum, kBounded.seed_argument()> arguments{};
    for (int i = 0; i < parameters; ++i) {
      arguments[Sampler::k_argument() + i] = get_column(kFirstParameterColumn + i);
    }
    return Parameters::read(std::span(arguments).first(Sampler::k_argument() + parameters),
                            sampler);
  }
};

struct BatchOptions {
  bool is_sorted;  // The batch serves an ORDER BY, and not an aggregate.
  bool sweeps;
  // Whether the batch is a lead. A lead reads only the weight, and returns the places of rows that
  // have yet to go through the joins. It counts bad weights and raises no error, because the joins
  // may drop those rows.
  bool leads;
  bool defers_conditions;  // A row's conditions wait until its ticket is known to be low enough.
  Weighing weighing;
  SamplerOptions sampler;
};

// A key by which the batch sorts its output.
struct SortKey {
  AttrNumber column;
  Oid less_than;
  Oid collation;
  bool nulls_first;
};

// What the node above asks of one run. In memory, the sorted places of the drawn rows follow this
// struct.
struct BatchOrders {
  PlacedTickets tickets;
  std::uint64_t count;  // How many rows to return. Zero means all rows, or the aggregate's own k.
};

// The handle by which the node above runs a batch. All of this can ereport.
class Batches {
 public:
  void begin(PlanState* top);
  bool exist() const { return top_ != nullptr; }

  // Starts a run. The orders are copied into CurrentMemoryContext, which must outlast the run.
  template <class Places>
  void start(const BatchOrders& orders, const Places& drawn) {
    const std::size_t size = sizeof orders + drawn.size() * sizeof(Place);
    auto* copy = new (MemoryContextAllocHuge(CurrentMemoryContext, size)) BatchOrders(orders);
    std::copy(drawn.begin(), drawn.end(), reinterpret_cast<Place*>(copy + 1));
    start({reinterpret_cast<char*>(copy), size});
  }

  // Returns the next row, or null after the last. Only the first `count` rows of a run are sure to
  // have the lowest tickets.
  TupleTableSlot* next() const;

  // A run's counts are complete as soon as it has returned its first row.
  const SweepCounts& counts() const;
  const HeapScans& heaps() const { return node_->heaps; }
  std::uint64_t runs() const { return runs_; }

 private:
  void start(std::span<const char> orders);

  PlanState* top_;
  Sweeper* node_;
  std::uint64_t runs_;
};

extern const CustomScanMethods kBatchMethods;

}  // namespace cascade::pg

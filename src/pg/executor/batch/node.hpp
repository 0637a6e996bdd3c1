// The plan node that reads every qualifying row, leaves out those that have been drawn, and gives
// the next few draws among the rest. It is what probes give up into.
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

// The input's columns. An ORDER BY has others after the weight.
enum DrawnColumn { kWeightColumn, kValueColumn, kFilterColumn, kFirstParameterColumn };

// For a row with those columns.
inline bool passes_filter(const TupleTableSlot* row, const Weighing& weighing) {
  return weighing.filter == kNoColumn ||
         (!row->tts_isnull[weighing.filter] && DatumGetBool(row->tts_values[weighing.filter]));
}

// What an aggregate's call asks for.
struct SamplerOptions {
  Sampler sampler;
  int parameters;
  Oid value_type;

  // From get_column(number), on a row that passes the filter. Throws.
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
  bool is_sorted;  // for an ORDER BY
  bool sweeps;
  // It has only the weight, and gives places that have yet to go through the joins. It counts bad
  // weights, since those may be of rows that the joins drop.
  bool leads;
  bool defers_conditions;  // until a row's ticket is known to be low enough
  Weighing weighing;
  SamplerOptions sampler;
};

// Of the output.
struct SortKey {
  AttrNumber column;
  Oid less_than;
  Oid collation;
  bool nulls_first;
};

// What the node above asks of one run. The places that have been drawn follow it, in order.
struct BatchOrders {
  PlacedTickets tickets;
  std::uint64_t count;  // zero for all rows, or for the aggregate's own k
};

// The node, as the one above it uses it. All of this can ereport.
class Batches {
 public:
  void begin(PlanState* top);
  bool exist() const { return top_ != nullptr; }

  // The orders are copied into CurrentMemoryContext, and must last for the run.
  template <class Places>
  void start(const BatchOrders& orders, const Places& drawn) {
    const std::size_t size = sizeof orders + drawn.size() * sizeof(Place);
    auto* copy = new (MemoryContextAllocHuge(CurrentMemoryContext, size)) BatchOrders(orders);
    std::copy(drawn.begin(), drawn.end(), reinterpret_cast<Place*>(copy + 1));
    start({reinterpret_cast<char*>(copy), size});
  }

  // Null after the last. Only the first `count` rows of a run are sure to be the lowest.
  TupleTableSlot* next() const;

  // From its first row on, a run's counts are all there.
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

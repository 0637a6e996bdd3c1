// The plan node that hands one row at a time to the query's joins. The table that is drawn from
// leads them, and none may repeat its rows. So a candidate comes out at the top once, with its
// weight, or not at all.
//
//     Nested Loop                   computes the weight and the other columns
//        Nested Loop
//           Weighted Candidate      gives the row that it was told to, if that meets its conditions
//           Index Scan
//        Index Scan
//
//   custom_scan_tlist  the table's columns that are wanted above
//   custom_plans       the heaps' scans, with those columns
//   custom_exprs       the values that the ProbePlans name
//   custom_private     a ProbePlan for each heap, if they are probed
#pragma once

#include "pg/access/heap_scans.hpp"
#include "pg/access/probe_plan.hpp"

namespace cascade::pg {

inline constexpr const char* kCandidateName = "Weighted Candidate";

struct Candidate;

// The node and the joins above it, if there are any, as the node at the top uses them. All of this
// can ereport. A row lasts until the next is asked for.
class Joins {
 public:
  void begin(PlanState* top);
  bool exist() const { return top_ != nullptr; }
  const HeapScans& heaps() const;

  // Starts a run. Returns the heaps whose rows may come out, which is none if a one-time filter
  // fails. Nothing may be evaluated before this.
  List* start();

  // What comes out for the row in the heap's slot, or null.
  TupleTableSlot* send(const Heap& heap);

  // The same, for a row that is known to be there and to meet its heap's conditions.
  TupleTableSlot* send_known(Place place);

  // How many of all candidates so far have met their heaps' conditions.
  std::uint64_t candidates_joined() const;

  // What comes out for the row that the executor is rechecking.
  TupleTableSlot* recheck() const;

  ProbePlan plan_of(const Heap& heap) const;

  // It is computed once for each run, in CurrentMemoryContext.
  NullableDatum value(int number) const;

  void explain_indexes(List* ancestors, ExplainState* output) const;

 private:
  TupleTableSlot* run(const Heap* heap, bool is_known);

  PlanState* top_;
  Candidate* node_;
};

extern const CustomScanMethods kCandidateMethods;

}  // namespace cascade::pg

// The plan node that hands one row at a time, the candidate, to the query's joins. The table that
// is drawn from is their outermost input, and no join may repeat its rows. So a candidate comes out
// at the top once, with its weight, or not at all.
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

// The handle by which the drawing node runs the candidate node and any joins above it. All of this
// can ereport. A returned row lasts until the next is asked for.
class Joins {
 public:
  void begin(PlanState* top);
  bool exist() const { return top_ != nullptr; }
  const HeapScans& heaps() const;

  // Whether a key that the joins take to be unique may have two rows under this snapshot.
  bool may_see_twins() const;

  // Starts a run. Returns the heaps whose rows may come out, which is none if a one-time filter
  // fails. Nothing may be evaluated before this.
  List* start();

  // Sends the row in the heap's slot through the joins. Returns the joined row, or null if it is
  // dropped.
  TupleTableSlot* send(const Heap& heap);

  // Like send(), but first fetches the row, which must be visible and meet its heap's conditions.
  TupleTableSlot* send_known(Place place);

  // How many candidates so far have met their heaps' conditions, and so entered the joins.
  std::uint64_t candidates_joined() const;

  // Returns the joined row for the row that the executor is rechecking, or null.
  TupleTableSlot* recheck() const;

  ProbePlan plan_of(const Heap& heap) const;

  // The value of one of the node's custom_exprs. It is computed once a run, in
  // CurrentMemoryContext.
  NullableDatum value(int number) const;

  void explain_indexes(List* ancestors, ExplainState* output) const;

 private:
  TupleTableSlot* run(const Heap* heap, bool is_known);

  PlanState* top_;
  Candidate* node_;
  bool relies_on_keys_;
};

extern const CustomScanMethods kCandidateMethods;

}  // namespace cascade::pg

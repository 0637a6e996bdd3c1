// What the two nodes that draw row by row have in common. One serves an ORDER BY, and the other an
// aggregate.
//
//     Weighted Shuffle or Weighted Sample
//        Weighted Batch          the rest: the cheapest plan that reads every qualifying row
//        Weighted Candidate      under any joins. It takes what the probes, or the lead, have found
//        Weighted Batch          the lead: a sweep, where there are joins and no probes
//
// They draw by probes or from the lead for as long as that pays, and then give up and fall back on
// the rest. The draws already made are kept, and the rest leaves those rows out.
//
//   custom_plans    those three, of which the last one or two may be missing
//   custom_private  the DrawOptions, and then what the node has of its own
#pragma once

#include <set>

#include "pg/executor/batch/node.hpp"
#include "pg/executor/candidate.hpp"

namespace cascade::pg {

// How much work probes may do before they give up, in units of reading a cached page. It does not
// depend on elapsed time, so that setseed() repeats a result, nor on the LIMIT, so that the LIMIT
// cannot change the order.
struct Allowance {
  double credit;          // the work that a statement may waste, over all of its runs
  double sure;            // allowed in any case: a share of what the rest is known to cost
  double for_each_row;    // earned for each row that the probes suggest the rest would read
  double most;            // the most that those rows can earn
  double entries;         // how many entries the planner expects probes to choose among
  double of_a_candidate;  // the work of one candidate's conditions and joins
};

// The work of opening one heap's regions. A run may spend this beyond its allowance.
inline constexpr double kWorkOfAHeap = 5;

// What EXPLAIN ANALYZE reports of probes, summed over all runs.
struct ProbeCounts {
  std::uint64_t tries;
  std::uint64_t pages_opened;
  std::uint64_t rows_fetched;
};

struct DrawOptions {
  bool probes;
  bool is_forced;
  bool needs_fixed_scans;
  Weighing weighing;
  Allowance allowance;
};

// The reasons that EXPLAIN ANALYZE gives for abandoning a lead. The first applies to probes too.
inline constexpr const char* kMaySeeTwins =
    "a transaction that keeps its snapshot and has written may see two rows with one key";
inline constexpr const char* kLeadWouldNotPay =
    "too many rows of a sweep would have to go through the joins";
inline constexpr const char* kLeadMetBadWeight = "a row that the joins may drop has a bad weight";
inline constexpr const char* kLeadFellShort = "too few rows of a sweep came out of the joins";

using Places = std::set<Place, std::less<>, HostAllocator<Place>>;

// The base of the executor state of both nodes. Its methods can ereport.
struct Drawer {
  CustomScanState scan;
  DrawOptions options;
  Batches rest;
  Joins joins;
  Batches lead;
  MemoryContext run_context;
  double credit;
  ProbeCounts counts;
  const char* why_it_gave_up;  // the latest reason, or null if it has never given up

  void begin(int flags);
  void explain(List* ancestors, ExplainState* output) const;

  // Returns how many rows the lead should give, so that `wanted` are likely to come out of the
  // joins, or zero if the rest must be used instead. This also calls joins.start().
  std::uint64_t size_of_lead(double wanted);
  const char* why_no_lead() const {
    return joins.may_see_twins() ? kMaySeeTwins : kLeadWouldNotPay;
  }
};

}  // namespace cascade::pg

// What the two nodes that draw row by row have in common. One serves an ORDER BY, and the other an
// aggregate.
//
//     Weighted Shuffle or Weighted Sample
//        Weighted Batch          the rest: the cheapest plan that reads every qualifying row
//        Weighted Candidate      under any joins. It takes what the probes, or the lead, have found
//        Weighted Batch          the lead: a sweep, where there are joins and no probes
//
// They draw by probes or from the lead for as long as that pays, and then give up into the rest.
// Draws that have been made stand, and the rest leaves those rows out.
//
//   custom_plans    those three, of which the last one or two may be missing
//   custom_private  the DrawOptions, and then what the node has of its own
#pragma once

#include <set>

#include "pg/executor/batch/node.hpp"
#include "pg/executor/candidate.hpp"

namespace cascade::pg {

// What probes may cost, in units of reading a cached page. Nothing looks at the clock, so setseed()
// repeats it, and nothing at the LIMIT, so that the order does not depend on that.
struct Allowance {
  double credit;          // what a statement may lose, over all of its runs
  double sure;            // a share of what the rest is known to cost
  double for_each_row;    // a share of what it costs for each row that probes show it to have
  double most;            // that those rows can earn
  double entries;         // that the planner expects probes to choose among
  double of_a_candidate;  // the cost of its conditions and joins
};

// To open a heap's regions. A run may spend that beyond its allowance.
inline constexpr double kWorkOfAHeap = 5;

// For EXPLAIN ANALYZE, over all runs.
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

// Why a lead is given up.
inline constexpr const char* kLeadWouldNotPay =
    "too many rows of a sweep would have to go through the joins";
inline constexpr const char* kLeadMetBadWeight = "a row that the joins may drop has a bad weight";
inline constexpr const char* kLeadFellShort = "too few rows of a sweep came out of the joins";

// A sequential scan of a large table starts where the last one stopped. While this lives they start
// at the first page if the options need it, so that a subquery with a LIMIT repeats its rows.
class FixedScans {
 public:
  explicit FixedScans(const DrawOptions& options) : is_needed_(options.needs_fixed_scans) {
    synchronize_seqscans = setting_ && !is_needed_;
  }
  FixedScans(const FixedScans&) = delete;
  FixedScans& operator=(const FixedScans&) = delete;
  ~FixedScans() { synchronize_seqscans = is_needed_ ? setting_ : synchronize_seqscans; }

 private:
  bool is_needed_;
  bool setting_ = synchronize_seqscans;
};

using Places = std::set<Place, std::less<>, HostAllocator<Place>>;

// A node's state begins with this. Its methods can ereport.
struct Drawer {
  CustomScanState scan;
  DrawOptions options;
  Batches rest;
  Joins joins;
  Batches lead;
  MemoryContext run_context;
  double credit;
  ProbeCounts counts;
  const char* why_it_gave_up;  // the last time, or null

  void begin(int flags);
  void explain(List* ancestors, ExplainState* output) const;

  // How many rows the lead should give, so that `wanted` are likely to come out of the joins. Zero
  // if the rest would be quicker. It starts the joins' run.
  std::uint64_t size_of_lead(double wanted);
};

}  // namespace cascade::pg

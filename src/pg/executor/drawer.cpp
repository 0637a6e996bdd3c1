#include "pg/executor/drawer.hpp"

#include <numbers>

#include "pg/executor/settings.hpp"

extern "C" {
#include <storage/bufmgr.h>
#include <utils/rel.h>
}

namespace cascade::pg {
namespace {

// A few rows from all over the table are sent through the joins, to estimate the share that they
// keep.
constexpr int kMostRowsTried = 200;
constexpr int kEnoughKept = 8;

// A lead that is too short wastes its sweep, and one that is too long costs next to nothing.
constexpr double kLeadMargin = 4;
constexpr double kShortestLead = 100;

// Estimates how many rows must enter the joins for one to come out. Returns zero if none of the
// rows that it tried came out.
double rows_for_one(Joins& joins, const List* heaps) {
  double pages = 0;
  PlainList<BlockNumber> sizes;
  for (const Heap* heap : each<Heap>(heaps)) {
    sizes.add(RelationGetNumberOfBlocks(heap->table()));
    pages += sizes.view().back();
  }
  const std::uint64_t before = joins.candidates_joined();
  int kept = 0;
  for (int i = 0; i < kMostRowsTried && kept < kEnoughKept && pages > 0; ++i) {
    // Multiples of the golden ratio spread evenly, however few of them there are.
    auto block = static_cast<std::uint64_t>(std::fmod(i * std::numbers::phi, 1) * pages);
    int number = 0;
    for (; block >= sizes.view()[number]; ++number) {
      block -= sizes.view()[number];
    }
    const auto& heap = *static_cast<Heap*>(list_nth(heaps, number));
    const auto offset = static_cast<OffsetNumber>(FirstOffsetNumber + i % 7);
    kept += heap.fetch(block, offset) && joins.send(heap) != nullptr ? 1 : 0;
  }
  return kept > 0 ? static_cast<double>(joins.candidates_joined() - before) / kept : 0;
}

}  // namespace

void Drawer::begin(int flags) {
  options = unpacked<DrawOptions>(private_of(&scan), 0)[0];
  credit = options.allowance.credit;
  run_context = new_memory_context("weighted draws");
  begin_children(&scan, flags);
  const List* children = scan.custom_ps;
  rest.begin(static_cast<PlanState*>(linitial(children)));
  if (list_length(children) > 1) {
    joins.begin(static_cast<PlanState*>(lsecond(children)));
  }
  if (list_length(children) > 2) {
    lead.begin(static_cast<PlanState*>(lthird(children)));
  }
}

std::uint64_t Drawer::size_of_lead(double wanted) {
  const List* heaps = joins.start();
  if (heaps == NIL || joins.may_see_twins()) {
    return 0;
  }
  if (forced_batch_size >= 0) {
    return forced_batch_size;
  }
  const double rows = options.is_forced ? 1 : rows_for_one(joins, heaps);
  const double size = kLeadMargin * wanted * rows + kShortestLead;
  const Allowance& allowance = options.allowance;
  // The memory that one row of the lead takes in a sort or a cascade.
  constexpr double kBytesOfAPlace = 128;
  const bool pays = rows > 0 && size * kBytesOfAPlace <= static_cast<double>(work_bytes()) &&
                    wanted * rows * (1 + allowance.of_a_candidate) <=
                        allowance.credit + std::max(allowance.sure, allowance.entries / rows *
                                                                        allowance.for_each_row);
  return pays ? static_cast<std::uint64_t>(size) : 0;
}

void Drawer::explain(List* ancestors, ExplainState* output) const {
  ancestors = lcons(scan.ss.ps.plan, list_copy(ancestors));
  ExplainPropertyText("Method", options.probes ? "probe" : "sweep", output);
  if (!options.probes) {
    explain_reading_every_row(output);
  }
  (joins.exist() ? joins.heaps() : rest.heaps()).explain(ancestors, output);
  if (options.probes) {
    joins.explain_indexes(ancestors, output);
    explain_count("Probes", counts.tries, output);
    explain_count("Pages Opened", counts.pages_opened, output);
    explain_count("Rows Fetched", counts.rows_fetched, output);
  }
  if (output->analyze && (options.probes || lead.exist())) {
    ExplainPropertyBool("Gave Up", why_it_gave_up != nullptr, output);
    if (why_it_gave_up != nullptr) {
      ExplainPropertyText("Reason", psprintf("it read every row, as %s", why_it_gave_up), output);
    }
  }
  explain_count("Batches", rest.runs() + lead.runs(), output);
  explain_count("Rows Swept",
                rest.counts().rows_swept + (lead.exist() ? lead.counts().rows_swept : 0), output);
}

}  // namespace cascade::pg

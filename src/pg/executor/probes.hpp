// One run of probes: the heaps as regions, the tries, and when to give up.
#pragma once

#include "core/draws/regions.hpp"
#include "pg/access/btree_regions.hpp"
#include "pg/executor/drawer.hpp"

namespace cascade::pg {

// It lives in CurrentMemoryContext, and is never destroyed. Its methods throw.
class Probes final : public Prospector {
 public:
  Probes(Drawer& node, Generator& bits) : node_(node), bits_(bits) {}

  // Prepares for a try. False if it is time to give up.
  bool go_on();

  // The methods below may be used only if go_on() has returned true since the last try.
  const RegionPool& pool() const { return regions_->pool(); }
  bool may_have_weightless_rows() const { return regions_->may_have_weightless_rows(); }

  // Makes one try. If it draws a row, row() has that row's columns, and the returned weight lasts
  // until the next go_on().
  std::optional<PlacedRow> try_once();
  TupleTableSlot* row() const { return row_; }

  // Says how many draws are wanted, so that go_on() can give up early if they would cost too much.
  void expect_draws(std::uint64_t count) { draws_wanted_ = count; }

  const Places& drawn() const { return drawn_; }

  // Settles how much of the node's credit this run has used. Only the first call counts. A shuffle
  // calls it at its first row, because otherwise its LIMIT would decide when the next run gives up.
  void close_account();

  // Closes the indexes, and frees all memory but that of drawn(). A second call is harmless.
  void end();

 private:
  struct Probed {
    const Heap* heap;
    BlockNumber pages;
    const IndexKeys* keys;  // null if the heap itself is probed
    Items* items;
  };

  struct ColumnRange {
    Oid table;
    Oid index;
    int column;
    Interval range;
  };

  const char* begin();
  const char* find_a_row();
  const char* prepare();
  void set_ceilings();
  Formula formula_of(const Heap& heap, const ProbePlan& plan);
  Interval range_of_column(const InputPlan& input, Snapshot snapshot);
  void forget_regions();
  void judge(const Heap& heap, Parts& parts) override;
  void report_counts();
  const char* reason_to_stop() const;
  double spent() const;
  double earned() const;

  Drawer& node_;
  Generator& bits_;
  const ProbeCounts earlier_ = node_.counts;
  MemoryContext lasting_ = CurrentMemoryContext;
  MemoryContext memory_ = nullptr;  // holds the regions
  MemoryContext memory_of_drawn_ = nullptr;
  Array<Probed> heaps_;
  Array<ColumnRange> ranges_;
  Regions* regions_ = nullptr;
  Places drawn_;
  std::uint64_t tries_before_ = 0;  // the value of tries_ when the current regions were made
  std::optional<double> credit_left_;
  bool has_begun_ = false;
  bool has_given_up_ = false;
  bool is_finding_a_row_ = false;
  std::uint64_t tries_ = 0;
  std::uint64_t rows_judged_ = 0;
  std::uint64_t rows_kept_ = 0;
  std::uint64_t draws_wanted_ = 0;
  // The last row that came out of the joins. It is valid until another row is fetched.
  TupleTableSlot* row_ = nullptr;
  Place place_of_row_ = 0;
  std::uint64_t fetch_of_row_ = 0;
};

}  // namespace cascade::pg

// One shuffle. Rows are drawn by probes while those pay. All others are then in the order of their
// tickets, which follow from their places. So the lead, and each batch of the rest, gives the start
// of one and the same order, and how many rows each is asked for cannot change it.
#pragma once

#include "pg/executor/probes.hpp"
#include "pg/executor/shuffle/node.hpp"

namespace cascade::pg {

// A ShuffleRun lives in CurrentMemoryContext, and is never destroyed. Its methods throw.
class ShuffleRun {
 public:
  ShuffleRun(Drawer& node, const ShuffleOptions& options, double rows_wanted);

  // Fills the row, or returns false after the last. The values last until the next call.
  bool next_row(TupleTableSlot* row);
  void end() { probes_.end(); }

 private:
  enum class Way { kProbes, kLead, kRest, kEnded };

  // Each draw_ method fills the row, or else changes way_ and returns false.
  bool draw_by_probes(TupleTableSlot* row);
  bool draw_from_lead(TupleTableSlot* row);
  bool draw_from_rest(TupleTableSlot* row);

  bool note_given(std::optional<Place> place);
  std::uint64_t size_of_next_batch() const;
  void start_batch(Batches& batches, std::uint64_t count);
  double rows_likely_wanted() const;

  Drawer& node_;
  const ShuffleOptions& options_;
  double rows_wanted_;
  Way way_;
  MemoryContext context_ = CurrentMemoryContext;
  Generator bits_;
  Generator::Words key_;
  Clock clock_;
  Probes probes_;
  Array<Place> given_;  // the rows returned from batches that another batch may follow
  std::size_t given_before_batch_ = 0;  // This many at the start of given_ are sorted.
  bool has_batch_ = false;
  std::uint64_t batch_size_ = 0;  // Zero means all rows.
  std::uint64_t read_of_batch_ = 0;
  std::uint64_t bad_weights_before_ = 0;
};

}  // namespace cascade::pg

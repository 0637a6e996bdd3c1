// One shuffle. Rows are drawn by probes while those pay, then in batches of a sweep each, and then
// by a sort. A shuffle less the rows drawn so far is a shuffle of the rest, so each way simply
// leaves those rows out, and when to change ways may depend on anything seen so far.
#pragma once

#include "pg/access/probing.hpp"
#include "pg/executor/shuffle/node.hpp"
#include "pg/executor/shuffle/sorted_rest.hpp"

namespace cascade::pg {

// For all runs of a node.
struct ShuffleJob {
  ShuffleOptions options;
  Leaves leaves;
  ProbeBudget budget;
  int forced_batch_size;
  std::optional<Generator> generator;
  ScanCounts counts;
  std::uint64_t batches;
  std::uint64_t rows_sorted;
};

// It lives in CurrentMemoryContext, and is never destroyed. Its methods throw.
class ShuffleRun final : public Probing {
 public:
  ShuffleRun(ShuffleJob& job, const List* leaves, TupleDesc row, ShufflePurpose purpose);

  // False after the last row. The values last until the next call.
  bool next_row(Datum* values, bool* nulls);
  void end();

  Value keep_value() override;
  Limits limits() override;

 private:
  enum class Way { kProbes, kBatches, kReadingToSort, kSorted, kEnded };

  bool may_set_aside(const WeighedRows& rows) override;
  void draw_by_probes();
  std::size_t next_batch_size() const;
  void draw_batch();
  bool sweep_batch(std::size_t size, Deferral deferral);
  void begin_sort();
  void read_to_sort();
  Generator& bits() const { return *job_.generator; }

  ShuffleJob& job_;
  TupleDesc row_;
  ShufflePurpose purpose_;
  Way way_;
  MemoryContext context_ = CurrentMemoryContext;
  WeighedRows rows_;
  SortedRest sorted_;
  Array<Address> queue_;
  std::size_t next_ = 0;
  bool is_queue_unchecked_ = false;  // its rows have yet to meet the conditions
  bool must_sort_ = false;           // as only the sort finds rows of bad weight, or of none
  int batches_ = 0;
};

}  // namespace cascade::pg

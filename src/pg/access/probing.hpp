// Probes, in turn with the other way to read the same rows, so that a wrong guess is cheap.
//
// The other way is a leaf's own plan if it has one, and otherwise a sweep. Probes may cost a share
// of the work that it is known to take: a sweep's pages, the rows that probes have seen signs of,
// and what the own plans have really done. To earn more, those plans are run a little further, and
// their rows are set aside. Nothing here looks at the clock, so setseed() repeats it.
#pragma once

#include "core/exact/generator.hpp"
#include "pg/access/indexed_table.hpp"
#include "pg/access/weighed_rows.hpp"

namespace cascade::pg {

// It lasts for a statement, so that a subquery pays for a wrong guess once, and not on each run.
struct ProbeBudget {
  static constexpr double kFullCredit = 200;

  double credit = kFullCredit;  // in tries
  std::uint64_t likely_k = 1;
  bool is_forced = false;  // then a small table is given as much as a large one
  int limit = -1;          // on tries, for tests
};

class Probing : public IndexedTable {
 public:
  // A row that the other way has read. It may have been drawn since.
  struct SetAside {
    Address address;
    Weight weight;
  };

  Probing(const Leaves& leaves, const List* wanted, const Weighing& weighing, ProbeBudget& budget,
          ScanCounts& counts);

  // As core/probes/probes.hpp asks.
  virtual Value keep_value() = 0;
  virtual Limits limits() = 0;
  bool is_worth_a_try(const Probes<Value>& probes);

 protected:
  ~Probing() = default;

  // False if it gave up, or found no row. Draws that were made stand. After it succeeds, it may be
  // called again for more.
  bool probe(Generator& bits);
  void end_probing();

  // Whether the probes have drawn every row that there is, since none can weigh nothing.
  bool has_drawn_all() const { return has_drawn_all_; }

  // If not, probing gives up, and these rows are lost to rest().
  virtual bool may_set_aside(const WeighedRows& /*rows*/) { return true; }

  Probes<Value>& probes() { return probes_; }
  const Probes<Value>& probes() const { return probes_; }

  // The rows not drawn are among those set aside, or on the pages still to come.
  std::span<const SetAside> set_aside() const { return set_aside_.view(); }
  Pages& rest() { return rest_; }

 private:
  bool begin();
  std::optional<Weight> constant_weight();
  bool take_turn();
  bool may_go_on();
  double spent() const;
  double earned() const;
  bool wants_too_many() const;

  const List* leaves_;  // those with plans of their own first
  Weighing weighing_;
  ProbeBudget& budget_;
  ScanCounts& counts_;
  ScanCounts counted_{};
  Probes<Value> probes_;
  Pages rest_;
  WeighedRows rows_;
  Array<SetAside> set_aside_;
  bool has_begun_ = false;
  bool has_drawn_all_ = false;
  double pages_pulled_ = 0;
  double rows_pulled_ = 0;
};

}  // namespace cascade::pg

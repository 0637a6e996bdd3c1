// The rows of lowest tickets. Most rows lose by the first word of their ticket, and nothing else is
// computed for them.
#include <cfloat>

#include "core/sketch/rank_codec.hpp"
#include "pg/access/weighed_rows.hpp"
#include "pg/base/numeric.hpp"
#include "pg/executor/batch/input.hpp"
#include "pg/types/rank/datum.hpp"

namespace cascade::pg {
namespace {

class TicketCollector {
 public:
  TicketCollector(const BatchInput& input, TupleTableSlot* slot, Tuplesortstate* sort)
      : input_(input),
        tickets_(input.orders.tickets),
        type_(input.options.weighing.type),
        lowest_(input.orders.count),
        slot_(slot),
        sort_(sort),
        carried_(slot->tts_tupleDescriptor->natts - 2),
        row_memory_(call_postgres([] { return new_memory_context("ticket"); })) {}

  void sweep() {
    Pages pages(input_.heaps, input_.drawn, input_.counts);
    if (input_.options.defers_conditions) {
      pages.defer_conditions();
    }
    WeighedRows rows(input_.options.weighing, kNoColumn);
    while (pages.next()) {
      rows.read(pages);
      const Place page = pages.place(0);
      for (std::size_t row = 0; row < rows.size(); ++row) {
        if (!surely_loses(rows.weight(row), page + rows.offset(row))) [[unlikely]] {
          consider_on_page(pages, rows.offset(row), rows.weight(row));
        }
      }
    }
  }

  void read_plan() {
    input_.read_plan([this](const TupleTableSlot* row, Place place) {
      if (const NullableDatum weight = column_of(row, kWeightColumn);
          !surely_loses(weight, place)) {
        consider(
            weight, place, [] { return true; },
            [&](Datum* values, bool* nulls) {
              std::copy_n(row->tts_values + 1, carried_, values);
              std::copy_n(row->tts_isnull + 1, carried_, nulls);
            });
      }
    });
  }

 private:
  [[gnu::always_inline]] bool surely_loses(NullableDatum weight, Place place) const {
    const auto is_stopped = [&](auto number) {
      return number > 0 && number <= std::numeric_limits<decltype(number)>::max()
                 ? lowest_.bar().stops(tickets_.first_word(place), static_cast<double>(number))
                 : number == 0 && lowest_.is_full();
    };
    if (weight.isnull) {
      return lowest_.is_full();
    }
    if (type_ != WeightType::kNumeric) [[likely]] {
      return peek_at_weight(weight, type_, is_stopped);
    }
    // A weight that is too high can only keep the row.
    const int exponent = peek_at_numeric(weight.value).exponent_above;
    return std::abs(exponent) < kModerateExponent && is_stopped(power_of_two(exponent));
  }

  [[gnu::noinline]] void consider_on_page(Pages& pages, OffsetNumber offset, NullableDatum weight) {
    const Heap& heap = pages.heap();
    const auto qualifies = [&] {
      pages.store(offset);
      return !input_.options.defers_conditions || heap.qualifies();
    };
    consider(weight, pages.place(offset), qualifies,
             [&](Datum* values, bool* nulls) { heap.evaluate_all(1, carried_, values, nulls); });
  }

  // qualifies() and then fill(values, nulls) can ereport.
  template <class Qualifies, class Fill>
  [[gnu::noinline]] void consider(NullableDatum datum, Place place, Qualifies qualifies,
                                  Fill fill) {
    MemoryContextReset(row_memory_);
    const MemoryScope scope(row_memory_);
    if (!datum.isnull && !is_valid_weight(datum.value, type_)) [[unlikely]] {
      return judge_bad_weight(datum.value, call_postgres(qualifies));
    }
    const OwnedWeight weight = read_weight(datum, type_);
    const bool has_rank = !weight.get().is_zero();
    const Datum rank = has_rank ? rank_datum(tickets_.ticket(place, weight.get())) : 0;
    const std::uint64_t prefix = has_rank ? stored_prefix(bytes_of(rank).data()) : UINT64_MAX;
    if (lowest_.excludes(prefix)) {
      return;
    }
    const bool is_kept = call_postgres([&] {
      if (!qualifies()) {
        return false;
      }
      ExecClearTuple(slot_);
      slot_->tts_values[0] = rank;
      slot_->tts_isnull[0] = !has_rank;
      fill(slot_->tts_values + 1, slot_->tts_isnull + 1);
      slot_->tts_values[carried_ + 1] = place;
      slot_->tts_isnull[carried_ + 1] = false;
      tuplesort_puttupleslot(sort_, ExecStoreVirtualTuple(slot_));
      return true;
    });
    if (is_kept && has_rank) {
      const MemoryScope lasting(lasting_);
      lowest_.add(prefix);
    }
  }

  void judge_bad_weight(Datum weight, bool qualifies) const {
    if (qualifies && !input_.options.leads) {
      fail_on_weight(weight, type_);
    }
    input_.counts.bad_weights += qualifies ? 1 : 0;
  }

  const BatchInput& input_;
  const PlacedTickets tickets_;
  const WeightType type_;
  LowestPrefixes lowest_;
  TupleTableSlot* slot_;
  Tuplesortstate* sort_;
  int carried_;  // how many columns lie between the rank and the place
  MemoryContext lasting_ = CurrentMemoryContext;
  MemoryContext row_memory_;
};

}  // namespace

void collect_lowest_tickets(const BatchInput& input, TupleTableSlot* slot, Tuplesortstate* sort) {
  TicketCollector collector(input, slot, sort);
  if (input.options.sweeps) {
    collector.sweep();
  } else {
    collector.read_plan();
  }
}

}  // namespace cascade::pg

// Collects the rows with the lowest tickets. Most rows lose by the first word of their ticket, and
// nothing else is computed for them.
#include "core/sketch/rank_codec.hpp"
#include "pg/access/weighed_rows.hpp"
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
      std::array<std::uint16_t, kRowsPerPage> room;
      std::span<std::uint16_t> left;
      with_peek_for(type_, [&](auto peek) { left = rows_in_doubt(rows, peek, room); });
      if (!left.empty() && input_.options.defers_conditions && pages.heap().has_conditions()) {
        left = call_postgres([&] { return qualifying(rows, left); });
      }
      for (const std::size_t row : left) {
        consider(rows.weight(row), pages.place(rows.offset(row)), [&](Datum* values, bool* nulls) {
          pages.store(rows.offset(row));
          pages.heap().evaluate_all(1, carried_, values, nulls);
        });
      }
    }
  }

  void read_plan() {
    with_peek_for(type_, [this](auto peek) { read_plan(peek); });
  }

 private:
  template <class Peek>
  void read_plan(Peek peek) {
    input_.read_plan([&](const TupleTableSlot* row, Place place) {
      const NullableDatum weight = column_of(row, kWeightColumn);
      if (!surely_loses(lowest_.bar(), tickets_.first_word(place),
                        peek(weight.isnull ? 0 : weight.value))) {
        consider(weight, place, [&](Datum* values, bool* nulls) {
          std::copy_n(row->tts_values + 1, carried_, values);
          std::copy_n(row->tts_isnull + 1, carried_, nulls);
        });
      }
    });
  }

  template <class Peek>
  std::span<std::uint16_t> rows_in_doubt(const WeighedRows& rows, Peek peek,
                                         std::span<std::uint16_t> room) const {
    static_assert(PlacedTickets::kNeighbourBits == kOffsetBits);
    const std::uint64_t stream = tickets_.stream_of(rows.page().place(0));
    const TicketBar bar = lowest_.bar();
    std::size_t count = 0;
    for (std::size_t row = 0; row < rows.size(); ++row) {
      const std::uint32_t word = PlacedTickets::first_word(stream, rows.offset(row));
      if (!surely_loses(bar, word, peek(rows.weight(row).value))) [[unlikely]] {
        room[count++] = static_cast<std::uint16_t>(row);
      }
    }
    return room.first(count);
  }

  // Returns those rows among `some` that meet the conditions. Can ereport.
  static std::span<std::uint16_t> qualifying(const WeighedRows& rows,
                                             std::span<std::uint16_t> some) {
    std::size_t kept = 0;
    for (const std::uint16_t row : some) {
      rows.page().store(rows.offset(row));
      some[kept] = row;
      kept += rows.page().heap().qualifies() ? 1 : 0;
    }
    return some.first(kept);
  }

  // A zero weight loses once there is a bar. A bad weight never loses, so that it is noticed.
  template <class Number>
  static bool surely_loses(const TicketBar& bar, std::uint32_t word, Number weight) {
    return weight >= 0 && bar.stops(word, static_cast<double>(weight));
  }

  // A numeric weight is rounded up to a power of two. That is safe, because too high a weight can
  // only keep a row in.
  static bool surely_loses(const TicketBar& bar, std::uint32_t word, const FewGroups& weight) {
    return std::abs(weight.exponent_above) < kModerateExponent &&
           bar.stops(word, power_of_two(weight.exponent_above));
  }

  // Puts a qualifying row into the sort, unless its ticket is too high. fill(values, nulls) gives
  // its other columns, and can ereport.
  template <class Fill>
  [[gnu::noinline]] void consider(NullableDatum datum, Place place, Fill fill) {
    MemoryContextReset(row_memory_);
    const MemoryScope scope(row_memory_);
    if (!datum.isnull && !is_valid_weight(datum.value, type_)) [[unlikely]] {
      return judge_bad_weight(datum.value);
    }
    const OwnedWeight weight = read_weight(datum, type_);
    const bool has_rank = !weight.get().is_zero();
    const Datum rank = has_rank ? rank_datum(tickets_.ticket(place, weight.get())) : 0;
    const std::uint64_t prefix = has_rank ? stored_prefix(bytes_of(rank).data()) : UINT64_MAX;
    if (lowest_.excludes(prefix)) {
      return;
    }
    call_postgres([&] {
      ExecClearTuple(slot_);
      slot_->tts_values[0] = rank;
      slot_->tts_isnull[0] = !has_rank;
      fill(slot_->tts_values + 1, slot_->tts_isnull + 1);
      slot_->tts_values[carried_ + 1] = place;
      slot_->tts_isnull[carried_ + 1] = false;
      tuplesort_puttupleslot(sort_, ExecStoreVirtualTuple(slot_));
    });
    if (has_rank) {
      const MemoryScope lasting(lasting_);
      lowest_.add(prefix);
    }
  }

  void judge_bad_weight(Datum weight) const {
    if (!input_.options.leads) {
      fail_on_weight(weight, type_);
    }
    ++input_.counts.bad_weights;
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

#include "pg/executor/shuffle/run.hpp"

#include "pg/base/session_bits.hpp"
#include "pg/executor/settings.hpp"
#include "pg/types/rank/datum.hpp"

namespace cascade::pg {
namespace {

// Batches are sized generously, because one that is too small costs another reading of every row.
constexpr double kRowsPastALimit = 100;
constexpr double kBatchGrowth = 16;

constexpr const char* kNoWeightLeft = "only rows of no weight were left";

Generator::Words words_from(Generator& bits) { return {bits(), bits(), bits(), bits()}; }

}  // namespace

ShuffleRun::ShuffleRun(Drawer& node, const ShuffleOptions& options, double rows_wanted)
    : node_(node),
      options_(options),
      rows_wanted_(rows_wanted),
      way_(node.options.probes ? Way::kProbes
           : node.lead.exist() ? Way::kLead
                               : Way::kRest),
      bits_(generator_from_session()),
      key_(words_from(bits_)),
      clock_(Generator::keyed(words_from(bits_))),
      probes_(node, bits_) {}

bool ShuffleRun::next_row(TupleTableSlot* row) {
  const MemoryScope scope(context_);
  while (way_ != Way::kEnded) {
    if (way_ == Way::kProbes ? draw_by_probes(row)
        : way_ == Way::kLead ? draw_from_lead(row)
                             : draw_from_rest(row)) {
      row->tts_isnull[0] = row->tts_isnull[0] || !options_.shows_ranks;
      return true;
    }
  }
  return false;
}

bool ShuffleRun::draw_by_probes(TupleTableSlot* row) {
  way_ = Way::kRest;
  while (probes_.go_on()) {
    if (probes_.pool().empty()) {
      way_ = probes_.may_have_weightless_rows() ? Way::kRest : Way::kEnded;
      node_.why_it_gave_up = way_ == Way::kRest ? kNoWeightLeft : node_.why_it_gave_up;
      probes_.end();
      break;
    }
    if (options_.shows_ranks) {
      clock_.wait_for_try(probes_.pool());
    }
    if (const std::optional<PlacedRow> drawn = probes_.try_once()) {
      probes_.close_account();
      copy_columns(probes_.row(), 0, row);
      if (options_.shows_ranks) {
        const MemoryScope scope(node_.scan.ss.ps.ps_ExprContext->ecxt_per_tuple_memory);
        row->tts_values[0] = rank_datum({clock_.now().hash_at(drawn->weight), drawn->weight});
      }
      way_ = Way::kProbes;
      return true;
    }
  }
  return false;
}

// The lead stops at the first row of zero weight. Such rows may be ordered by other tables'
// columns, so they are left to the rest.
bool ShuffleRun::draw_from_lead(TupleTableSlot* row) {
  return note_given(call_postgres([&]() -> std::optional<Place> {
    Batches& lead = node_.lead;
    if (!has_batch_) {
      bad_weights_before_ = lead.counts().bad_weights;
      if (const std::uint64_t size = node_.size_of_lead(rows_likely_wanted())) {
        start_batch(lead, size);
      }
    }
    const char* reason = has_batch_ ? kLeadFellShort : node_.why_no_lead();
    while (has_batch_ && read_of_batch_++ < batch_size_) {
      const TupleTableSlot* led = lead.next();
      if (lead.counts().bad_weights > bad_weights_before_) {
        reason = kLeadMetBadWeight;
        break;
      }
      if (led != nullptr && led->tts_isnull[0]) {
        reason = kNoWeightLeft;
        break;
      }
      if (led == nullptr) {
        way_ = Way::kEnded;
        return std::nullopt;
      }
      if (const TupleTableSlot* joined = node_.joins.send_known(led->tts_values[1])) {
        copy_columns(joined, 0, row);
        row->tts_values[0] = led->tts_values[0];
        return led->tts_values[1];
      }
    }
    node_.why_it_gave_up = reason;
    way_ = Way::kRest;
    has_batch_ = false;
    return std::nullopt;
  }));
}

// Each batch starts again from the lowest ticket. Rows that were already returned are skipped by
// their places, and not by counting, since a setting may have changed the conditions between
// fetches.
bool ShuffleRun::draw_from_rest(TupleTableSlot* row) {
  return note_given(call_postgres([&]() -> std::optional<Place> {
    while (true) {
      if (!has_batch_ || (batch_size_ > 0 && read_of_batch_ == batch_size_)) {
        start_batch(node_.rest, size_of_next_batch());
      }
      const TupleTableSlot* next = node_.rest.next();
      if (next == nullptr) {
        way_ = Way::kEnded;
        return std::nullopt;
      }
      ++read_of_batch_;
      const Place place = next->tts_values[next->tts_tupleDescriptor->natts - 1];
      if (!std::binary_search(given_.begin(), given_.begin() + given_before_batch_, place)) {
        copy_columns(next, 0, row);
        return place;
      }
    }
  }));
}

bool ShuffleRun::note_given(std::optional<Place> place) {
  if (place && batch_size_ > 0) {
    given_.push_back(*place);
  }
  return place.has_value();
}

std::uint64_t ShuffleRun::size_of_next_batch() const {
  const auto given = static_cast<double>(given_.size());
  const double size =
      forced_batch_size >= 0
          ? (forced_batch_size > 0 ? 2 * given + forced_batch_size : HUGE_VAL)
          : std::max({rows_likely_wanted(), given + 1, has_batch_ ? kBatchGrowth * given : 0});
  const bool fits = size * sizeof(Place) <=
                    static_cast<double>(std::min<std::size_t>(work_bytes(), MaxAllocSize));
  return fits ? static_cast<std::uint64_t>(size) : 0;
}

// Can ereport.
void ShuffleRun::start_batch(Batches& batches, std::uint64_t count) {
  batches.start({{key_, clock_.now()}, count}, probes_.drawn());
  std::sort(given_.begin(), given_.end());
  given_before_batch_ = given_.size();
  has_batch_ = true;
  batch_size_ = count;
  read_of_batch_ = 0;
}

// How many more rows are likely to be wanted, beyond those that probes have drawn.
double ShuffleRun::rows_likely_wanted() const {
  const double rows = std::max(rows_wanted_ - static_cast<double>(probes_.drawn().size()), 0.0);
  return options_.may_pass_limit ? 2 * rows + kRowsPastALimit : rows;
}

}  // namespace cascade::pg

#include "pg/access/weighed_rows.hpp"

#include <cmath>
#include <cstring>

extern "C" {
#include <utils/datum.h>
}

namespace cascade::pg {
namespace {

Datum or_zero(NullableDatum weight) { return weight.isnull ? 0 : weight.value; }

}  // namespace

void WeighedRows::read(Pages& page) {
  page_ = &page;
  offsets_ = page.offsets();
  if (weighing_.filter != kNoColumn) {
    call_postgres([this] { apply_filter(); });
  }
  if (weighing_.weight == kNoColumn || offsets_.empty()) {
    return;
  }
  const Column& column = page.heap().columns[weighing_.weight];
  if (column.stored.is_usable()) {
    return read_weights(column.stored);
  }
  call_postgres([&] { compute_weights(column.is_constant ? 1 : size()); });
  if (column.is_constant) {
    std::fill_n(weights_.begin(), size(), Datum{weights_[0]});
  }
}

bool WeighedRows::are_all_weights_valid() const {
  const std::span<const Datum> weights(weights_.data(), size());
  if (weighing_.type != WeightType::kNumeric) {
    // Any bit pattern below that of infinity is a valid weight, as a float or as an integer.
    const std::uint64_t infinity = weighing_.type == WeightType::kFloat4
                                       ? std::bit_cast<std::uint32_t>(HUGE_VALF)
                                       : std::bit_cast<std::uint64_t>(HUGE_VAL);
    Datum highest = 0;
    for (const Datum weight : weights) {
      highest = std::max(highest, weight);
    }
    if (highest < infinity) [[likely]] {
      return true;
    }
  }
  return std::all_of(weights.begin(), weights.end(), [this](Datum weight) {
    return weight == 0 || is_valid_weight(weight, weighing_.type);
  });
}

void WeighedRows::apply_filter() {
  std::size_t kept = 0;
  for (const OffsetNumber offset : offsets_) {
    page_->store(offset);
    passed_[kept] = offset;
    kept += page_->heap().passes(weighing_.filter) ? 1 : 0;
  }
  offsets_ = {passed_.data(), kept};
}

void WeighedRows::read_weights(const ColumnReader& column) {
  // With local copies, the compiler can see that the loop's stores do not change them.
  const ColumnReader read = column;
  const std::span<const OffsetNumber> offsets = offsets_;
  Page page = page_->page();
  const auto read_all = [&](auto reader) {
    for (std::size_t row = 0; row < offsets.size(); ++row) {
      HeapTupleHeader tuple = tuple_on(page, offsets[row]);
      prefetch_on_next_page(tuple->t_bits);
      prefetch_on_next_page(tuple->t_bits + read.usual_offset());
      weights_[row] = or_zero(reader(tuple));
    }
  };
  if (read.is_fixed_word()) {
    read_all([read](HeapTupleHeader tuple) { return read.fixed_word(tuple); });
  } else {
    read_all(read);
  }
}

void WeighedRows::compute_weights(std::size_t count) {
  for (std::size_t row = 0; row < count; ++row) {
    page_->store(offsets_[row]);
    prefetch_on_next_page(tuple_on(page_->page(), offsets_[row])->t_bits);
    const Datum weight = or_zero(page_->heap().evaluate(weighing_.weight));
    weights_[row] = weight != 0 && weighing_.type == WeightType::kNumeric
                        ? copy_for_page(weight, short_numerics_[row])
                        : weight;
  }
}

Datum WeighedRows::copy_for_page(Datum numeric, ShortNumeric& room) const {
  const auto* value = reinterpret_cast<const varlena*>(DatumGetPointer(numeric));
  if (!VARATT_IS_EXTERNAL(value) && VARSIZE_ANY(value) <= sizeof room) [[likely]] {
    return PointerGetDatum(std::memcpy(&room, value, VARSIZE_ANY(value)));
  }
  MemoryContext previous = MemoryContextSwitchTo(page_->memory());
  numeric = datumCopy(numeric, false, -1);
  MemoryContextSwitchTo(previous);
  return numeric;
}

}  // namespace cascade::pg

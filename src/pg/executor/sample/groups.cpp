#include "pg/executor/sample/groups.hpp"

extern "C" {
#include <access/detoast.h>
}

namespace cascade::pg {
namespace {

constexpr std::size_t kFirstBuckets = 64;

// Blocks are kept small beside the limit, so that the last one does not overshoot it.
MemoryContext new_group_context(std::size_t memory_limit) {
  const std::size_t largest = std::clamp<std::size_t>(std::bit_floor(memory_limit / 16),
                                                      ALLOCSET_DEFAULT_INITSIZE, 1 << 23);
  return AllocSetContextCreate(CurrentMemoryContext, "sampled groups", 0, ALLOCSET_DEFAULT_INITSIZE,
                               largest);
}

}  // namespace

Groups::Groups(const ScanJob& job, std::size_t memory_limit)
    : job_(job),
      memory_limit_(memory_limit),
      context_(job.keys.empty() ? CurrentMemoryContext
                                : call_postgres([=] { return new_group_context(memory_limit); })),
      row_keys_(job.keys.size()),
      by_offset_(job.keys.empty() ? 0 : kRowsPerPage + FirstOffsetNumber) {
  if (job.keys.empty()) {
    add();
  }
}

bool Groups::are_too_many() const {
  return size() > 1 && MemoryContextMemAllocated(context_, false) > memory_limit_;
}

void Groups::clear() {
  buckets_.release();
  in_order_.release();
  null_group_ = nullptr;
  is_closed_ = false;
  MemoryContextReset(context_);
}

Destinations Groups::place(Pages& page) {
  if (job_.keys.empty()) {
    return {in_order_[0], nullptr, context_};
  }
  if (buckets_.empty()) {
    grow();
  }
  const ColumnReader& first = page.heap().columns[0].stored;
  if (job_.keys.size() == 1 && job_.keys[0].by_value && first.is_usable()) {
    place_by_word(page, first);
  } else {
    call_postgres([&] { place_by_bytes(page); });
  }
  return {nullptr, by_offset_.data(), context_};
}

void Groups::place_by_word(Pages& page, const ColumnReader& column) {
  const ColumnReader read = column;
  for (const OffsetNumber offset : page.offsets()) {
    HeapTupleHeader tuple = tuple_on(page.page(), offset);
    prefetch_on_next_page(tuple->t_bits);
    const NullableDatum key = read(tuple);
    row_keys_[0] = {key.value, key.isnull};
    if (key.isnull) [[unlikely]] {
      by_offset_[offset] = null_group_ = null_group_ != nullptr || is_closed_ ? null_group_ : add();
    } else {
      by_offset_[offset] = find(key.value, [](GroupStates /*group*/) { return true; });
    }
  }
}

// Can ereport.
void Groups::place_by_bytes(Pages& page) {
  const std::span<const ValueType> types = job_.keys;
  for (const OffsetNumber offset : page.offsets()) {
    read_keys(page, offset);
    std::uint64_t hash = 0;
    for (std::size_t i = 0; i < types.size(); ++i) {
      hash = std::rotl(hash * kGoldenMultiplier, 29) + types[i].hash_bytes_of(row_keys_[i]);
    }
    by_offset_[offset] = find(hash, [&](GroupStates group) {
      std::size_t same = 0;
      while (same < types.size() &&
             types[same].have_same_bytes(keys_of(group)[same], row_keys_[same])) {
        ++same;
      }
      return same == types.size();
    });
  }
}

// Can ereport.
void Groups::read_keys(Pages& page, OffsetNumber offset) {
  const Heap& heap = page.heap();
  HeapTupleHeader tuple = tuple_on(page.page(), offset);
  prefetch_on_next_page(tuple->t_bits);
  bool is_stored = false;
  for (std::size_t i = 0; i < job_.keys.size(); ++i) {
    if (heap.columns[i].stored.is_usable()) {
      const NullableDatum key = heap.columns[i].stored(tuple);
      row_keys_[i] = {key.value, key.isnull};
      continue;
    }
    if (!std::exchange(is_stored, true)) {
      page.store(offset);
    }
    NullableDatum key = heap.evaluate(static_cast<int>(i));
    // An expanded or indirect value is flattened, because its own bytes are just an address.
    auto* value = reinterpret_cast<varlena*>(DatumGetPointer(key.value));
    if (!key.isnull && job_.keys[i].length == -1 && VARATT_IS_EXTERNAL(value) &&
        !VARATT_IS_EXTERNAL_ONDISK(value)) {
      key.value = PointerGetDatum(detoast_external_attr(value));
    }
    row_keys_[i] = {key.value, key.isnull};
  }
}

// Returns the group that matches. If none does, it adds one with row_keys_, or returns null after
// close().
template <class Matches>
GroupStates Groups::find(std::uint64_t tag, Matches matches) {
  std::size_t at = order_.first(tag);
  for (; buckets_[at].group != nullptr; at = order_.after(at)) {
    if (buckets_[at].tag == tag && matches(buckets_[at].group)) [[likely]] {
      return buckets_[at].group;
    }
  }
  if (is_closed_) {
    return nullptr;
  }
  GroupStates group = add();
  buckets_[at] = {tag, group};
  if (2 * size() > buckets_.size()) {
    grow();
  }
  return group;
}

[[gnu::noinline]] GroupStates Groups::add() {
  const MemoryScope scope(context_);
  auto* group = static_cast<GroupStates>(
      host::allocate(job_.calls.size() * sizeof(void*) + job_.keys.size() * sizeof(Value)));
  std::fill_n(group, job_.calls.size(), nullptr);
  for (std::size_t i = 0; i < job_.keys.size(); ++i) {
    keys_of(group)[i] = ValueKeeper(job_.keys[i]).keep(row_keys_[i]);
  }
  in_order_.push_back(group);
  return group;
}

[[gnu::noinline]] void Groups::grow() {
  const MemoryScope scope(context_);
  Array<Bucket> old(std::max(2 * buckets_.size(), kFirstBuckets), Bucket{});
  std::swap(old, buckets_);
  order_ = BucketOrder(buckets_.size());
  for (const Bucket& bucket : old) {
    if (bucket.group != nullptr) {
      std::size_t at = order_.first(bucket.tag);
      while (buckets_[at].group != nullptr) {
        at = order_.after(at);
      }
      buckets_[at] = bucket;
    }
  }
}

}  // namespace cascade::pg

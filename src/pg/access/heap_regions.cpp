#include "pg/access/heap_regions.hpp"

#include "pg/base/boundary.hpp"

extern "C" {
#include <storage/bufmgr.h>
}

namespace cascade::pg {

class HeapRegions::LinePointers final : public Items {
 public:
  LinePointers(const HeapRegions& heap, BlockNumber block, std::span<const OffsetNumber> offsets)
      : Items(offsets.size(), 1), heap_(heap), block_(block) {
    offsets_.append(offsets);
  }

  Ceiling ceiling(std::uint32_t /*first*/, std::uint32_t /*count*/) override {
    return heap_.ceiling_;
  }

  void open(std::uint32_t item, Parts& parts) override {
    ++heap_.prospector_.rows_fetched;
    if (call_postgres([&] { return heap_.heap_.fetch(block_, offsets_[item]); })) {
      heap_.prospector_.judge(heap_.heap_, parts);
    }
  }

 private:
  const HeapRegions& heap_;
  BlockNumber block_;
  Array<OffsetNumber> offsets_;
};

void HeapRegions::open(std::uint32_t block, Parts& parts) {
  std::array<OffsetNumber, kRowsPerPage> offsets;
  std::size_t count = 0;
  call_postgres([&] {
    const Buffer buffer = ReadBuffer(heap_.table(), block);
    LockBuffer(buffer, BUFFER_LOCK_SHARE);
    Page page = BufferGetPage(buffer);
    const std::size_t last = std::min<std::size_t>(PageGetMaxOffsetNumber(page), kRowsPerPage);
    for (OffsetNumber offset = FirstOffsetNumber; offset <= last; ++offset) {
      offsets[count] = offset;
      count += ItemIdIsNormal(PageGetItemId(page, offset)) ? 1 : 0;
    }
    UnlockReleaseBuffer(buffer);
  });
  ++prospector_.pages_opened;
  parts.add(*create_in<LinePointers>(CurrentMemoryContext, *this, block,
                                     std::span(offsets.data(), count)));
}

}  // namespace cascade::pg

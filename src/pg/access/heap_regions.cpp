#include "pg/access/heap_regions.hpp"

#include "pg/base/boundary.hpp"

extern "C" {
#include <storage/bufmgr.h>
}

namespace cascade::pg {

class HeapRegions::LinePointers final : public Items {
 public:
  // If `offsets` is empty, the items are the page's first `count` line pointers.
  LinePointers(const HeapRegions& heap, BlockNumber block, std::uint32_t count,
               std::span<const OffsetNumber> offsets)
      : Items(count, 1), heap_(heap), block_(block) {
    offsets_.append(offsets);
  }

  Ceiling ceiling(std::uint32_t /*first*/, std::uint32_t /*count*/) override {
    return heap_.ceiling_;
  }

  void open(std::uint32_t item, Parts& parts) override {
    ++heap_.prospector_.rows_fetched;
    const OffsetNumber offset = offsets_.empty() ? FirstOffsetNumber + item : offsets_[item];
    if (call_postgres([&] { return heap_.heap_.fetch(block_, offset); })) {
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
  std::size_t listed = 0;
  call_postgres([&] {
    const Buffer buffer = ReadBuffer(heap_.table(), block);
    LockBuffer(buffer, BUFFER_LOCK_SHARE);
    Page page = BufferGetPage(buffer);
    count = std::min<std::size_t>(PageGetMaxOffsetNumber(page), kRowsPerPage);
    // On most pages all line pointers are in use, and reading them would gain nothing.
    if (PageHasFreeLinePointers(page)) {
      for (std::size_t offset = FirstOffsetNumber; offset <= count; ++offset) {
        offsets[listed] = static_cast<OffsetNumber>(offset);
        listed += ItemIdIsNormal(PageGetItemId(page, offset)) ? 1 : 0;
      }
      count = listed;
    }
    UnlockReleaseBuffer(buffer);
  });
  ++prospector_.pages_opened;
  parts.add(*create_in<LinePointers>(CurrentMemoryContext, *this, block, count,
                                     std::span(offsets.data(), listed)));
}

}  // namespace cascade::pg

#include "pg/access/index_page.hpp"

namespace cascade::pg {
namespace {

// The smallest posting list has a header, a key and two rows. Its size is a power of two, so the
// bitwise OR of a page's tuple lengths shows whether any tuple is that long.
constexpr unsigned kSmallestPostingList = 32;

// _bt_getbuf() has checked that the page is not new, and the size of its special space.
BTPageOpaqueData copy_page(Relation index, BlockNumber block, char* copy) {
  CHECK_FOR_INTERRUPTS();
  if (!BlockNumberIsValid(block)) {
    report_damage(index, "a link is invalid");
  }
  const Buffer buffer = _bt_getbuf(index, block, BT_READ);
  memcpy(copy, BufferGetPage(buffer), BLCKSZ);
  _bt_relbuf(index, buffer);
  BTPageOpaqueData special;
  memcpy(&special, copy + BLCKSZ - MAXALIGN(sizeof special), sizeof special);
  return special;
}

}  // namespace

BTMetaPageData read_metapage(Relation index) {
  PGAlignedBlock copy;
  const BTPageOpaqueData special = copy_page(index, BTREE_METAPAGE, copy.data);
  const BTMetaPageData meta = *BTPageGetMeta(copy.data);
  // No real tree is this deep. The limit protects the stack, where each level may take a frame.
  constexpr std::uint32_t kMostLevels = 64;
  if (!P_ISMETA(&special) || meta.btm_magic != BTREE_MAGIC || meta.btm_version != BTREE_VERSION ||
      meta.btm_fastlevel > kMostLevels) {
    report_damage(index, "its metapage is invalid");
  }
  return meta;
}

void IndexPage::read(Relation index, BlockNumber block, std::uint32_t level) {
  index_ = index;
  bytes_ = bytes_ != nullptr ? bytes_ : static_cast<char*>(palloc(BLCKSZ));
  special_ = copy_page(index, block, bytes_);
  if (is_ignored() && !is_rightmost()) {
    return;
  }
  if (is_ignored() || P_ISMETA(&special_) || special_.btpo_level != level ||
      P_ISLEAF(&special_) != (level == 0)) {
    report_damage(index, "a link leads to a page of the wrong kind");
  }
  const int first = P_FIRSTDATAKEY(&special_);
  const int last = PageGetMaxOffsetNumber(bytes_);
  items_ = PageGetItemId(bytes_, first);
  size_ = last - first + 1;
  if (last > MaxIndexTuplesPerPage || size_ < (level == 0 ? 0 : 1)) {
    report_damage(index, "a page has an impossible number of items");
  }
}

IndexPage IndexPage::keep(int first, int end, bool skips_dead) {
  IndexPage kept = *this;
  kept.items_ += first;
  kept.size_ = end - first;
  const std::span items(kept.items_, kept.size_);
  // Most pages have no dead tuples and no posting lists, and one pass over the line pointers shows
  // that.
  std::uint32_t all_bits = 0;
  std::size_t bytes = 0;
  for (const ItemIdData item : items) {
    all_bits |= std::bit_cast<std::uint32_t>(item);
    bytes += item.lp_len;
  }
  if (bytes > BLCKSZ) {
    report_damage(index_, "a page's tuples overlap");
  }
  const auto all = std::bit_cast<ItemIdData>(all_bits);
  kept.may_have_posting_lists_ = all.lp_len >= kSmallestPostingList;
  if (skips_dead && ItemIdIsDead(&all)) {
    const auto is_dead = [](ItemIdData item) { return ItemIdIsDead(&item); };
    kept.size_ =
        static_cast<int>(std::remove_if(items.begin(), items.end(), is_dead) - items.begin());
  }
  // A few items are copied out, so that they do not hold on to a whole page. Otherwise a few rows
  // in each of many partitions would fill work_mem.
  constexpr int kFew = 4;
  if (kept.size_ * kFew <= size_ || size_ * kFew <= MaxIndexTuplesPerPage / kFew) {
    return kept.packed_copy();
  }
  bytes_ = nullptr;
  return kept;
}

IndexPage IndexPage::packed_copy() const {
  std::size_t size = 0;
  for (int item = 0; item < size_; ++item) {
    size += IndexTupleSize((*this)[item]);
  }
  IndexPage packed = *this;
  packed.bytes_ = static_cast<char*>(palloc(size + size_ * sizeof(ItemIdData)));
  packed.items_ = reinterpret_cast<ItemIdData*>(packed.bytes_ + size);
  for (int item = 0, at = 0; item < size_; at += items_[item++].lp_len) {
    memcpy(packed.bytes_ + at, bytes_ + items_[item].lp_off, items_[item].lp_len);
    packed.items_[item] = items_[item];
    packed.items_[item].lp_off = at;
  }
  return packed;
}

void IndexPage::release() {
  if (bytes_ != nullptr) {
    pfree(std::exchange(bytes_, nullptr));
  }
}

}  // namespace cascade::pg

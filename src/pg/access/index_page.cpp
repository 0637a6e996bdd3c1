#include "pg/access/index_page.hpp"

namespace cascade::pg {
namespace {

// _bt_getbuf() has checked that the page is not new, and the size of its special space.
BTPageOpaqueData copy_page(Relation index, BlockNumber block, PGAlignedBlock& copy) {
  CHECK_FOR_INTERRUPTS();
  if (!BlockNumberIsValid(block)) {
    report_damage(index, "a link is invalid");
  }
  const Buffer buffer = _bt_getbuf(index, block, BT_READ);
  memcpy(copy.data, BufferGetPage(buffer), BLCKSZ);
  _bt_relbuf(index, buffer);
  BTPageOpaqueData special;
  memcpy(&special, copy.data + BLCKSZ - MAXALIGN(sizeof special), sizeof special);
  return special;
}

}  // namespace

BTMetaPageData read_metapage(Relation index) {
  PGAlignedBlock copy;
  const BTPageOpaqueData special = copy_page(index, BTREE_METAPAGE, copy);
  const BTMetaPageData meta = *BTPageGetMeta(copy.data);
  // No tree is so deep, and each level may take a frame of the stack.
  constexpr std::uint32_t kMostLevels = 64;
  if (!P_ISMETA(&special) || meta.btm_magic != BTREE_MAGIC || meta.btm_version != BTREE_VERSION ||
      meta.btm_fastlevel > kMostLevels) {
    report_damage(index, "its metapage is invalid");
  }
  return meta;
}

void IndexPage::read(Relation index, BlockNumber block, std::uint32_t level) {
  index_ = index;
  special_ = copy_page(index, block, copy_);
  if (is_ignored() && !is_rightmost()) {
    return;
  }
  if (is_ignored() || P_ISMETA(&special_) || special_.btpo_level != level ||
      P_ISLEAF(&special_) != (level == 0)) {
    report_damage(index, "a link leads to a page of the wrong kind");
  }
  first_ = P_FIRSTDATAKEY(&special_);
  const int last = PageGetMaxOffsetNumber(copy_.data);
  size_ = last - first_ + 1;
  if (last > MaxIndexTuplesPerPage || size_ < (level == 0 ? 0 : 1)) {
    report_damage(index, "a page has an impossible number of items");
  }
}

}  // namespace cascade::pg

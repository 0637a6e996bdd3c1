// A private copy of one page of a B-tree, which is checked before it is trusted. No pin or lock
// outlasts the copying. All of this can ereport.
#pragma once

#include "pg/access/index_keys.hpp"

namespace cascade::pg {

// A leaf page holds no more entries than this, unless it has posting lists. While a page's split is
// incomplete, its two halves together have one item more, in place of a high key.
inline constexpr std::uint64_t kMostTuplesOfALeaf =
    (BLCKSZ - SizeOfPageHeaderData - sizeof(BTPageOpaqueData)) /
    (MAXALIGN(sizeof(IndexTupleData) + 1) + sizeof(ItemIdData));

// An internal page stores no key for its first child, which leaves room for one more child.
inline constexpr std::uint64_t kMostChildren = kMostTuplesOfALeaf + 2;

inline std::uint64_t most_entries_of_a_leaf(bool has_posting_lists) {
  return has_posting_lists ? MaxTIDsPerBTreePage : kMostTuplesOfALeaf;
}

// Reads the metapage afresh, because the relation's cached copy may be out of date.
BTMetaPageData read_metapage(Relation index);

// The copy is made in CurrentMemoryContext. Each tuple is checked when it is asked for.
class IndexPage {
 public:
  // Copies a page, which must be at this level. It may be called again, for another page.
  void read(Relation index, BlockNumber block, std::uint32_t level);

  // An ignored page is deleted or half dead. Its keys now belong to the page on its right.
  bool is_ignored() const { return P_IGNORE(&special_); }
  bool is_rightmost() const { return P_RIGHTMOST(&special_); }
  BlockNumber right_sibling() const { return special_.btpo_next; }

  // The methods below need a page that is not ignored. Any tuple that they return lies wholly
  // within the copy, and so does its posting list or its heap address.
  IndexTuple high_key() const { return tuple_at(items_[-1], true); }
  int size() const { return size_; }
  IndexTuple operator[](int item) const { return tuple_at(items_[item], !P_ISLEAF(&special_)); }

  // Returns the items in [first, end) as a page that outlasts any later read(). That page has no
  // high key.
  IndexPage keep(int first, int end, bool skips_dead);

  // This is set only on a page that keep() has returned.
  bool may_have_posting_lists() const { return may_have_posting_lists_; }

  // Frees the copy, unless keep() has taken it.
  void release();

 private:
  IndexPage packed_copy() const;

  IndexTuple tuple_at(ItemIdData line, bool is_separator) const {
    if (line.lp_len < sizeof(IndexTupleData) || line.lp_off + line.lp_len > BLCKSZ ||
        (line.lp_off | line.lp_len) % MAXIMUM_ALIGNOF != 0) [[unlikely]] {
      report_damage(index_, "a line pointer is invalid");
    }
    auto* tuple = reinterpret_cast<IndexTuple>(bytes_ + line.lp_off);
    if (IndexTupleSize(tuple) != line.lp_len || BTreeTupleIsPivot(tuple) != is_separator ||
        (BTreeTupleIsPosting(tuple) && !has_whole_posting_list(tuple))) [[unlikely]] {
      report_damage(index_, "a tuple's header is invalid");
    }
    return tuple;
  }

  static bool has_whole_posting_list(IndexTuple tuple) {
    const std::size_t start = BTreeTupleGetPostingOffset(tuple);
    const std::size_t rows = BTreeTupleGetNPosting(tuple);
    return rows > 0 && start % alignof(ItemPointerData) == 0 &&
           start + rows * sizeof(ItemPointerData) <= IndexTupleSize(tuple);
  }

  char* bytes_ = nullptr;
  ItemIdData* items_ = nullptr;
  int size_ = 0;
  bool may_have_posting_lists_ = false;
  BTPageOpaqueData special_{};
  Relation index_ = nullptr;
};

}  // namespace cascade::pg

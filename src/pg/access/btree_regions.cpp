#include "pg/access/btree_regions.hpp"

#include "pg/access/dead_entries.hpp"
#include "pg/base/boundary.hpp"

extern "C" {
#include <access/xact.h>
}

namespace cascade::pg {
namespace {

// Dead entries are marked in the index once they number this many more than twice the others.
constexpr int kUntidinessToAct = 8;

// Counts the leading items of [first, end) that pass the test. No item may pass after one has
// failed. Usually all pass or none does, so the ends are tested before a binary search.
template <class Test>
int count_leading(int first, int end, Test passes) {
  if (first >= end || !passes(first)) {
    return 0;
  }
  if (passes(end - 1)) {
    return end - first;
  }
  int passed = first;
  for (int failed = end - 1; failed - passed > 1;) {
    const int middle = passed + (failed - passed) / 2;
    (passes(middle) ? passed : failed) = middle;
  }
  return passed + 1 - first;
}

}  // namespace

// Numbers the entries in some tuples of a leaf page. A posting list counts as one entry for each of
// its rows. The methods can ereport.
class BTreeRegions::LeafEntries {
 public:
  LeafEntries(const IndexPage& tuples, bool index_has_posting_lists) : tuples_(tuples) {
    if (!index_has_posting_lists || !tuples.may_have_posting_lists()) {
      return;
    }
    starts_ = static_cast<int*>(palloc((tuples.size() + 1) * sizeof(int)));
    starts_[0] = 0;
    for (int item = 0; item < tuples.size(); ++item) {
      IndexTuple tuple = tuples[item];
      starts_[item + 1] =
          starts_[item] + (BTreeTupleIsPosting(tuple) ? BTreeTupleGetNPosting(tuple) : 1);
    }
  }

  int size() const { return starts_ != nullptr ? starts_[tuples_.size()] : tuples_.size(); }
  IndexTuple tuple_of(int entry) const { return tuples_[item_of(entry)]; }

  ItemPointer row_of(int entry) const {
    const int item = item_of(entry);
    IndexTuple tuple = tuples_[item];
    const int in_list = starts_ != nullptr ? entry - starts_[item] : 0;
    return BTreeTupleIsPosting(tuple) ? BTreeTupleGetPostingN(tuple, in_list) : &tuple->t_tid;
  }

 private:
  int item_of(int entry) const {
    return starts_ == nullptr
               ? entry
               : count_leading(1, tuples_.size(), [&](int item) { return starts_[item] <= entry; });
  }

  IndexPage tuples_;
  // The number of each tuple's first entry, or null if no tuple can have several.
  int* starts_ = nullptr;
};

// A run of the children of one internal page. The first child's separator is never used: the low
// end of the range takes its place.
class BTreeRegions::Children final : public Items {
 public:
  // `useful` is `range` without any end that lacks the fixed prefix, because such a key says
  // nothing about the later columns.
  Children(BTreeRegions& tree, const IndexPage& tuples, std::uint32_t level, KeyRange range,
           KeyRange useful)
      : Items(tuples.size(), tree.capacity_at(level)),
        tree_(tree),
        tuples_(tuples),
        level_(level),
        range_(range),
        useful_(useful) {}

  Ceiling ceiling(std::uint32_t first, std::uint32_t count) override {
    // Inserts at the right end of the index do not finish incomplete splits, so the rightmost child
    // may hold any number of entries.
    if (first + count == size() && range_.high == nullptr) {
      return Ceiling::none();
    }
    return call_postgres([&] {
      const KeyRange keys = range_of(first, count, useful_);
      return tree_.ceilings_.between(keys.low, keys.high);
    });
  }

  void open(std::uint32_t item, Parts& parts) override {
    call_postgres([&] {
      tree_.open_range(BTreeTupleGetDownLink(tuples_[static_cast<int>(item)]), level_,
                       range_of(item, 1, range_), parts);
    });
  }

 private:
  KeyRange range_of(std::uint32_t first, std::uint32_t count, KeyRange ends) const {
    return {first == 0 ? ends.low : tuples_[static_cast<int>(first)],
            first + count == size() ? ends.high : tuples_[static_cast<int>(first + count)]};
  }

  BTreeRegions& tree_;
  IndexPage tuples_;
  std::uint32_t level_;  // the children's level in the tree
  KeyRange range_;
  KeyRange useful_;
};

// A run of the entries of one leaf page.
class BTreeRegions::Entries final : public Items {
 public:
  Entries(BTreeRegions& tree, const LeafEntries& entries, int first, int count)
      : Items(count, 1), tree_(tree), entries_(entries), first_(first) {}

  Ceiling ceiling(std::uint32_t first, std::uint32_t count) override {
    return call_postgres(
        [&] { return tree_.ceilings_.between(tuple_of(first), tuple_of(first + count - 1)); });
  }

  void open(std::uint32_t item, Parts& parts) override {
    Prospector& prospector = tree_.prospector_;
    ++prospector.rows_fetched;
    bool is_dead_to_all = false;
    const bool is_visible = call_postgres([&] {
      return tree_.fetch(*entries_.row_of(first_ + static_cast<int>(item)), is_dead_to_all);
    });
    prospector.untidiness = std::max(prospector.untidiness + (is_dead_to_all ? 1 : -2), 0);
    if (is_visible) {
      prospector.judge(tree_.heap_, parts);
    } else if (prospector.untidiness >= kUntidinessToAct && !is_tidied_ && tree_.tidies_) {
      prospector.untidiness = 0;
      call_postgres([&] { tidy_around(tuple_of(item)); });
    }
  }

 private:
  // Has PostgreSQL mark the dead entries of this run, one of which is in `tuple`. Can ereport.
  void tidy_around(IndexTuple tuple) {
    // A posting list can be marked only if all of its rows are dead. If this one has a live row,
    // the others probably do too, so the scan is skipped.
    for (int i = 0; BTreeTupleIsPosting(tuple) && i < BTreeTupleGetNPosting(tuple); ++i) {
      ++tree_.prospector_.rows_tidied;
      bool is_dead_to_all = false;
      if (tree_.fetch(*BTreeTupleGetPostingN(tuple, i), is_dead_to_all) || !is_dead_to_all) {
        return;
      }
    }
    const int rows = mark_dead_entries(tree_.heap_, tree_.keys_, tuple_of(0), tuple_of(size() - 1));
    tree_.prospector_.rows_tidied += rows;
    is_tidied_ = true;
    // An index scan starts at the first of equal keys. If it reached its limit, it may never have
    // come to this leaf page, so no more scans are tried.
    tree_.tidies_ = rows < kMostRowsTidied;
  }

  IndexTuple tuple_of(std::uint32_t item) const {
    return entries_.tuple_of(first_ + static_cast<int>(item));
  }

  BTreeRegions& tree_;
  LeafEntries entries_;
  int first_;
  bool is_tidied_ = false;
};

BTreeRegions::BTreeRegions(const Heap& heap, const IndexKeys& keys, KeyCeilings ceilings,
                           Prospector& prospector)
    : Items(1, 1),
      heap_(heap),
      keys_(keys),
      ceilings_(std::move(ceilings)),
      prospector_(prospector) {}

void BTreeRegions::open(std::uint32_t /*item*/, Parts& parts) {
  if (keys_.are_unsatisfiable()) {
    return;
  }
  const BTMetaPageData meta = call_postgres([&] {
    pgstat_count_index_scan(keys_.index());
    return read_metapage(keys_.index());
  });
  ++prospector_.pages_opened;
  has_posting_lists_ = meta.btm_allequalimage;
  if (meta.btm_root != P_NONE) {
    call_postgres([&] { open_range(meta.btm_fastroot, meta.btm_fastlevel, {}, parts); });
  }
}

std::uint64_t BTreeRegions::capacity_at(std::uint32_t level) const {
  std::uint64_t entries = most_entries_of_a_leaf(has_posting_lists_);
  for (; level > 0 && entries <= Ceiling::kMostRows; --level) {
    entries *= kMostChildren;
  }
  return entries;
}

void BTreeRegions::open_range(BlockNumber block, std::uint32_t level, KeyRange range,
                              Parts& parts) {
  constexpr std::uint64_t kStepsBetweenChecks = 64;
  Relation index = keys_.index();
  IndexPage page;
  for (std::uint64_t steps = 1;; ++steps, block = page.right_sibling()) {
    if (steps % kStepsBetweenChecks == 0 && steps > RelationGetNumberOfBlocks(index)) {
      report_damage(index, "its right links form a loop");
    }
    page.read(index, block, level);
    ++prospector_.pages_opened;
    if (page.is_ignored()) {
      continue;
    }
    const IndexKey high_key = keys_.key_of(page.is_rightmost() ? nullptr : page.high_key());
    const bool ends_here =
        page.is_rightmost() ||
        (range.high != nullptr && keys_.compare(high_key, keys_.key_of(range.high)) >= 0);
    if (!ends_here &&
        ((range.low != nullptr && keys_.compare(high_key, keys_.key_of(range.low)) <= 0) ||
         keys_.is_before_all(high_key))) {
      continue;
    }
    const KeyRange here{range.low, ends_here ? range.high : CopyIndexTuple(page.high_key())};
    if (Items* items = level == 0 ? entries_of(page, here) : children_of(page, level - 1, here)) {
      parts.add(*items);
    }
    if (ends_here || keys_.is_after_all(high_key)) {
      return page.release();
    }
    range.low = here.high;
  }
}

// Child i has the keys above separator i, and up to separator i + 1.
Items* BTreeRegions::children_of(IndexPage& page, std::uint32_t level, KeyRange range) {
  const IndexKey low = keys_.key_of(range.low);
  const IndexKey high = keys_.key_of(range.high);
  const auto is_past_low = [&](const IndexKey& key) {
    return range.low == nullptr || keys_.compare(key, low) > 0;
  };
  const auto is_short_of_high = [&](const IndexKey& key) {
    return range.high == nullptr || keys_.compare(key, high) < 0;
  };
  const int first = count_leading(1, page.size(), [&](int child) {
    const IndexKey separator = keys_.key_of(page[child]);
    return !is_past_low(separator) || keys_.is_before_all(separator);
  });
  const int end = 1 + count_leading(1, page.size(), [&](int child) {
                    const IndexKey separator = keys_.key_of(page[child]);
                    return is_short_of_high(separator) && !keys_.is_after_all(separator);
                  });
  if (first >= end) {
    return nullptr;
  }
  if (first > 0 && is_past_low(keys_.key_of(page[first]))) {
    range.low = CopyIndexTuple(page[first]);
  }
  if (end < page.size() && is_short_of_high(keys_.key_of(page[end]))) {
    range.high = CopyIndexTuple(page[end]);
  }
  const auto if_useful = [&](IndexTuple separator) {
    return separator != nullptr && keys_.has_prefix(keys_.key_of(separator)) ? separator : nullptr;
  };
  const IndexPage tuples = page.keep(first, end, false);
  const KeyRange useful{if_useful(range.low), if_useful(range.high)};
  return create_in<Children>(CurrentMemoryContext, *this, tuples, level, range, useful);
}

Items* BTreeRegions::entries_of(IndexPage& page, KeyRange range) {
  int first = 0;
  int end = page.size();
  if (keys_.has_conditions()) {
    first =
        count_leading(0, end, [&](int i) { return keys_.is_before_all(keys_.key_of(page[i])); });
    end = first + count_leading(first, end, [&](int item) {
            return !keys_.is_after_all(keys_.key_of(page[item]));
          });
  }
  // On a standby, entries that are marked dead are kept. The primary marked them, and our snapshot
  // may still see their rows.
  const LeafEntries entries(page.keep(first, end, !TransactionStartedDuringRecovery()),
                            has_posting_lists_);
  const auto entries_up_to = [&](IndexTuple separator) {
    const IndexKey limit = keys_.key_of(separator);
    return count_leading(0, entries.size(), [&](int entry) {
      IndexKey key = keys_.key_of(entries.tuple_of(entry));
      key.row = entries.row_of(entry);
      return keys_.compare(key, limit) <= 0;
    });
  };
  first = range.low != nullptr ? entries_up_to(range.low) : 0;
  end = range.high != nullptr ? entries_up_to(range.high) : entries.size();
  return first < end ? create_in<Entries>(CurrentMemoryContext, *this, entries, first, end - first)
                     : nullptr;
}

// Fetches the visible version of the entry's HOT chain into the heap's slot, as a copy that needs
// no pin. Returns whether there is one.
bool BTreeRegions::fetch(ItemPointerData entry, bool& is_dead_to_all) const {
  if (!ItemPointerIsValid(&entry) || !BlockNumberIsValid(ItemPointerGetBlockNumber(&entry))) {
    report_damage(keys_.index(), "an entry's heap address is invalid");
  }
  pgstat_count_index_tuples(keys_.index(), 1);
  // From PostgreSQL 19, only ending the fetches releases their pin.
  IndexFetchTableData* fetches = begin_index_fetches(heap_.table());
  bool goes_on = false;
  const bool is_visible = table_index_fetch_tuple(fetches, &entry, heap_.snapshot(), heap_.slot(),
                                                  &goes_on, &is_dead_to_all);
  if (is_visible) {
    pgstat_count_heap_fetch(keys_.index());
    ExecMaterializeSlot(heap_.slot());
  }
  table_index_fetch_end(fetches);
  is_dead_to_all = is_dead_to_all && !TransactionStartedDuringRecovery();
  return is_visible;
}

}  // namespace cascade::pg

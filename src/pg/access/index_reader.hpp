// Reads the entries of a leaf's index that match its keys, by falling weight. All of this can
// ereport.
#pragma once

#include "pg/access/leaf.hpp"

extern "C" {
#include <access/itup.h>
#include <access/relscan.h>
}

namespace cascade::pg {

class IndexReader {
 public:
  // False if this session has dropped the index under an open cursor. Without `has_weights` the
  // index only says which rows there are.
  bool open(const Leaf& leaf, bool has_weights);
  void close();
  bool is_open() const { return scan_ != nullptr; }

  // Goes to before the first entry, from either end.
  void restart();
  // Lets go of the index's page. The next step down is to the first entry with the present weight.
  void pause();
  bool step_down() { return index_getnext_tid(scan_, downwards_) != nullptr; }
  bool step_up() {
    return index_getnext_tid(scan_, static_cast<ScanDirection>(-downwards_)) != nullptr;
  }

  ItemPointer pointer() const { return &scan_->xs_heaptid; }
  Datum weight() const {
    bool is_null;
    return index_getattr(scan_->xs_itup, weight_column_, scan_->xs_itupdesc, &is_null);
  }

  // These put the visible version of a row, if there is one, in the leaf's slot. The first is for
  // the present entry, which the next step marks if it is dead to all.
  bool fetch();
  bool fetch(ItemPointerData pointer);

 private:
  void make_keys();

  const Leaf* leaf_ = nullptr;
  Relation index_ = nullptr;
  IndexScanDesc scan_ = nullptr;
  ScanKey keys_ = nullptr;
  int key_count_ = 0;
  AttrNumber weight_column_ = 0;
  ScanDirection downwards_ = ForwardScanDirection;
};

}  // namespace cascade::pg

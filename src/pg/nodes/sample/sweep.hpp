// One run of a sweep. It reads pages until they end or the groups pass hash_mem, hands on a row for
// each group, and reads on. When it flushes depends only on the past, so the merge above is exact.
#pragma once

#include "pg/nodes/sample/groups.hpp"

namespace cascade::pg {

// It lives in CurrentMemoryContext, and is never destroyed.
class Sweep {
 public:
  Sweep(const ScanJob& job, const List* leaves, const Addresses& skipped, ScanCounts& counts);

  // False after the last row. The calls' results go into CurrentMemoryContext. Throws.
  bool next_row(Datum* values, bool* nulls);

  // Can ereport.
  void close() { pages_.close(); }

 private:
  void read_on();

  const ScanJob& job_;
  ScanCounts& counts_;
  Pages pages_;
  Groups groups_;
  Array<Collector*> collectors_;
  std::size_t next_group_ = 0;
  bool has_begun_ = false;
  bool has_more_pages_ = true;
};

}  // namespace cascade::pg

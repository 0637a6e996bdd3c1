// The groups that a sweep has in memory. Keys count as equal here only if their bytes are, which is
// finer than GROUP BY: the aggregate above puts 1.0 with 1.00, and 0 with -0. These throw.
#pragma once

#include "core/exact/buckets.hpp"
#include "pg/executor/sample/collector.hpp"

namespace cascade::pg {

class Groups {
 public:
  // With no keys there is always one group, even if there are no rows.
  Groups(const ScanJob& job, std::size_t memory_limit);

  // Finds or adds each row's group. After close() it adds none, and a row of a new group gets null.
  Destinations place(Pages& page);

  // Whether there are several groups, and they take more memory than the limit.
  bool are_too_many() const;

  void close() { is_closed_ = true; }
  bool is_closed() const { return is_closed_; }

  // Frees all groups, and undoes close().
  void clear();

  // Groups are numbered in the order in which they first appeared.
  std::size_t size() const { return in_order_.size(); }
  GroupStates states(std::size_t group) const { return in_order_[group]; }
  const Value* keys(std::size_t group) const { return keys_of(in_order_[group]); }
  MemoryContext context() const { return context_; }

 private:
  // If there is a single key, read from the tuple and passed by value, the tag is that key.
  // Otherwise it is a hash of the keys.
  struct Bucket {
    std::uint64_t tag;
    GroupStates group;
  };

  Value* keys_of(GroupStates group) const {
    return reinterpret_cast<Value*>(group + job_.calls.size());
  }
  template <class Matches>
  GroupStates find(std::uint64_t tag, Matches matches);
  GroupStates add();
  void grow();
  void place_by_word(Pages& page, const ColumnReader& column);
  void place_by_bytes(Pages& page);
  void read_keys(Pages& page, OffsetNumber offset);

  const ScanJob& job_;
  std::size_t memory_limit_;
  bool is_closed_ = false;
  MemoryContext context_;
  Array<Value> row_keys_;
  Array<GroupStates> by_offset_;
  // What these three point to is allocated in context_.
  Array<Bucket> buckets_;
  Array<GroupStates> in_order_;
  GroupStates null_group_ = nullptr;
  BucketOrder order_;
};

}  // namespace cascade::pg

// The rule of a quota: the first k rows, passing over any whose class is full. More rows can only
// fill a class sooner, and put more rows ahead, so a row that is left out stays out. Memory follows
// the rows kept, and not the classes seen.
//
// Classes says of two values whether they are of one class, and more cheaply whether that is plain:
//   uint64_t hash(value), bool are_equal(first, second)
//   uint64_t spelling_hash(value), bool are_spelt_alike(first, second)
#pragma once

#include "core/exact/array.hpp"
#include "core/exact/buckets.hpp"
#include "core/tickets/bar.hpp"

namespace cascade {

template <class Value, class Classes>
class Quota {
 public:
  Quota(std::uint64_t k, std::uint64_t max_per_class, Classes classes)
      : k_(k), max_per_class_(max_per_class), classes_(classes) {}

  std::uint64_t k() const { return k_; }
  std::uint64_t max_per_class() const { return max_per_class_; }
  bool refuses(const Value& /*value*/) const { return k_ == 0; }
  static std::uint64_t room(std::size_t kept) { return 2 * kept + 8; }

  // How many of the rows that it keeps are in the sample.
  static std::size_t sample_size(std::size_t kept) { return kept; }

  // That of the value's class, if it is known to be full.
  TicketBar bar_for(const Value& value) const {
    if (full_.empty()) {
      return {};
    }
    return find(full_, classes_.spelling_hash(value),
                [&](const Value& member) { return classes_.are_spelt_alike(member, value); })
        ->bar;
  }

  template <class Candidates>
  bool cut(Candidates& candidates, Array<TicketPlace>& places, bool /*in_order*/) {
    candidates.sort(places);
    Array<Class> counts = table_for(std::min<std::uint64_t>(places.size(), k_));
    Array<std::uint32_t> last_members;
    std::size_t kept = 0;
    for (std::size_t i = 0; i < places.size() && kept < k_; ++i) {
      const Value& value = candidates.rows()[places[i].index].value;
      const std::uint64_t hash = classes_.hash(value);
      Class& own = *find(counts, hash,
                         [&](const Value& member) { return classes_.are_equal(member, value); });
      if (own.members < max_per_class_) {
        own = {value, hash, own.members + 1, {}};
        places[kept++] = places[i];
        if (own.members == max_per_class_) {
          last_members.push_back(places[i].index);
        }
      }
      host::check_for_cancel_at(i);
    }
    places.resize(kept);
    note_full(candidates, last_members);
    return kept == k_;
  }

 private:
  struct Class {
    Value member;
    std::uint64_t hash;
    std::uint64_t members;  // zero in an empty bucket
    TicketBar bar;
  };

  static Array<Class> table_for(std::size_t classes) {
    return {classes == 0 ? 0 : std::bit_ceil(2 * classes), Class{}};
  }

  // The class, or the empty bucket for it.
  template <class Table, class Matches>
  static auto* find(Table& table, std::uint64_t hash, Matches matches) {
    const BucketOrder order(table.size());
    for (std::size_t at = order.first(hash);; at = order.after(at)) {
      auto* bucket = &table[at];
      if (bucket->members == 0 || (bucket->hash == hash && matches(bucket->member))) {
        return bucket;
      }
    }
  }

  // The members stay among the candidates until the next cut.
  template <class Candidates>
  void note_full(const Candidates& candidates, const Array<std::uint32_t>& last_members) {
    full_ = table_for(last_members.size());
    for (std::size_t i = 0; i < last_members.size(); ++i) {
      const Value& value = candidates.rows()[last_members[i]].value;
      const std::uint64_t hash = classes_.spelling_hash(value);
      Class& own = *find(full_, hash, [](const Value& /*another*/) { return false; });
      own = {value, hash, max_per_class_, {}};
      own.bar.lower_to(candidates.ticket(last_members[i]));
      host::check_for_cancel_at(i);
    }
  }

  std::uint64_t k_;
  std::uint64_t max_per_class_;
  Classes classes_;
  Array<Class> full_;
};

}  // namespace cascade

// How far to walk after a failed light try. Any answer is as exact. It follows only what the probes
// have seen, and never the clock, so that the same bits give the same sample.
#pragma once

#include "core/exact/array.hpp"
#include "core/exact/estimate.hpp"

namespace cascade {

class Pace {
 public:
  void add_part() { parts_.push_back({}); }
  void note_draw() { misses_ = 0; }

  // A walk that lowers the light total by some share saves that share of the tries still to come,
  // so it leaps ahead while that pays. Otherwise it creeps on, since a steep fall may lie ahead.
  std::size_t entries_after_miss(std::size_t part, std::uint64_t draws_left) {
    const Progress& so_far = parts_[part];
    const double creep = std::clamp(++misses_ / 8, kSlowestCreep, kFastestCreep);
    const double tries_saved = so_far.fall_per_entry * misses_ * static_cast<double>(draws_left);
    const double leap = tries_saved * kEntriesWorthATry > 1 ? so_far.entries / 4 : 0;
    return static_cast<std::size_t>(std::max(creep, leap));
  }

  // The part had this share of the light total, and its threshold has gone from `before`, which is
  // positive, to `after`.
  void note_walk(std::size_t part, std::size_t entries, WideFloat share, WideFloat before,
                 WideFloat after) {
    const auto at_most_one = [](WideFloat ratio) {
      return ratio.exponent >= 0 ? 1 : ratio.in_units_of(0);
    };
    const double fall = 1 - (is_zero(after) ? 0 : at_most_one(after / before));
    const double kept = 1 - unfused(fall * at_most_one(share));
    parts_[part].entries += static_cast<double>(entries);
    parts_[part].fall_per_entry = (1 - kept) / static_cast<double>(entries);
    misses_ = unfused(misses_ * kept);
  }

 private:
  static constexpr double kSlowestCreep = 2;
  static constexpr double kFastestCreep = 128;
  static constexpr double kEntriesWorthATry = 8;  // few, since long runs of misses set it off

  struct Progress {
    double entries;
    double fall_per_entry;  // of late
  };

  Array<Progress> parts_;
  double misses_ = 0;  // since the last draw, as if all at the present thresholds
};

}  // namespace cascade

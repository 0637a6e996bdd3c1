// Handing out units one by one is the same as raising a common rate, at which a stratum holds a
// unit for each m with sqrt(m (m + 1)) < rate * share. From m = 1 on, that root lies between m +
// 0.41 and m + 0.5, so rounding rate * share in two ways brackets what a stratum holds. A search
// finds one rate that surely gives too little and one that surely gives enough, a few units a
// stratum apart. Only the claims between them are compared, and exactly.
#include "core/survey/allocation.hpp"

#include "core/survey/claims.hpp"

namespace cascade {
namespace {

// Each has 0.01 to spare, where rate * share errs by less than 2^-16.
constexpr double kRoundToFewest = 0.49;
constexpr double kRoundToMost = 0.6;

// A stratum that has a unit, and room for more.
struct OpenStratum {
  Precise share;
  std::int64_t least;
  std::int64_t most;
  std::uint32_t index;

  // rate * share, unless that is far outside the range of the bounds.
  DoubleDouble quota(const Precise& rate) const {
    const int exponent = std::clamp(rate.exponent + share.exponent, -8, 64);
    return (rate.mantissa * share.mantissa).scaled_by(power_of_two(exponent));
  }

  // floor(quota + rounding), within the bounds.
  std::int64_t units(DoubleDouble quota, double rounding) const {
    if (quota.high > 0x1p63) {
      return most;
    }
    const auto whole = static_cast<std::uint64_t>(quota.high);
    const double rest = (quota.high - static_cast<double>(whole)) + quota.low + rounding;
    const std::uint64_t count = whole + static_cast<std::int64_t>(std::floor(rest));
    return static_cast<std::int64_t>(std::clamp<std::uint64_t>(count, least, most));
  }

  std::int64_t units(const Precise& rate, double rounding) const {
    return units(quota(rate), rounding);
  }
};

// A sum of up to 2^31 counts.
class UnitCount {
 public:
  void add(std::int64_t units) {
    high_ += units >> 32;
    low_ += units & UINT32_MAX;
  }

  // Exact up to 2^53.
  double minus(std::int64_t units) const {
    const std::int64_t high = high_ + (low_ >> 32) - (units >> 32);
    return unfused(static_cast<double>(high) * 0x1p32) +
           static_cast<double>((low_ & UINT32_MAX) - (units & UINT32_MAX));
  }

 private:
  std::int64_t high_ = 0;
  std::int64_t low_ = 0;
};

// Looks for rates at which the open strata hold about `total`.
class RateSearch {
 public:
  RateSearch(std::span<const OpenStratum> open, std::int64_t total) : open_(open), total_(total) {
    WideFloat shares;
    for (const OpenStratum& stratum : open) {
      shares = shares + WideFloat{stratum.share.mantissa.high, stratum.share.exponent};
      all_least_.exponent = std::min(all_least_.exponent, -stratum.share.exponent - 2);
      all_most_.exponent = std::max(all_most_.exponent, 64 - stratum.share.exponent);
    }
    rate_ = Precise::of(DoubleDouble::of(total)) / Precise::of(shares);
  }

  // A rate at which the units exceed the total by `lowest`, or by up to one a stratum more. The sum
  // cannot jump over so wide a range. Newton's method mostly finds it at once, and halving in any
  // case.
  Precise find(double rounding, double lowest) {
    constexpr int kNewtonOnly = 6;
    const auto width = static_cast<double>(open_.size());
    Precise below = all_least_;
    Precise above = all_most_;
    for (int turn = 0;; ++turn) {
      const auto [excess, slope] = measure(rounding);
      const double shortfall = lowest + unfused(width / 2) - excess;
      if (std::abs(shortfall) <= width / 2) {
        return rate_;
      }
      (shortfall > 0 ? below : above) = rate_;
      if ((turn < kNewtonOnly || turn % 2 == 1) && slope > 0 && shortfall / slope > -1) {
        rate_ = rate_ * Precise::of(DoubleDouble::sum_of(1, shortfall / slope));
      }
      if (lead_of(rate_, below) <= 0 || lead_of(rate_, above) >= 0) {
        rate_ = halfway(below, above);
      }
    }
  }

 private:
  static Precise halfway(const Precise& below, const Precise& above) {
    const int gap = above.exponent - below.exponent;
    if (gap > 1) {
      return {{1.5, 0}, below.exponent + gap / 2};
    }
    return Precise::of(below.mantissa + above.mantissa.scaled_by(power_of_two(gap)),
                       below.exponent - 1);
  }

  // The units beyond the total, and their growth with the logarithm of the rate.
  std::pair<double, double> measure(double rounding) const {
    UnitCount count;
    double slope = 0;
    host::for_each_stretch(open_.size(), [&](std::size_t begin, std::size_t end) {
      for (const OpenStratum& stratum : open_.subspan(begin, end - begin)) {
        const DoubleDouble quota = stratum.quota(rate_);
        const std::int64_t units = stratum.units(quota, rounding);
        count.add(units);
        slope += stratum.least < units && units < stratum.most ? quota.high : 0;
      }
    });
    return {count.minus(total_), slope};
  }

  std::span<const OpenStratum> open_;
  std::int64_t total_;
  Precise all_least_;
  Precise all_most_;
  Precise rate_;
};

class Allocator {
 public:
  Allocator(std::span<const Stratum> strata, std::int64_t total)
      : strata_(strata), given_(strata.size()), left_(total) {
    for (std::size_t i = 0; i < strata.size(); ++i) {
      given_[i] = strata[i].minimum;
      left_ -= given_[i];
    }
    assert(left_ >= 0);
  }

  void give_first_units() {
    std::int64_t empty = 0;
    for_each_with_room([&](std::uint32_t i) { empty += given_[i] == 0 ? 1 : 0; });
    if (empty <= left_) {
      for_each_with_room(
          [&](std::uint32_t i) { given_[i] = std::max<std::int64_t>(given_[i], 1); });
      left_ -= empty;
      return;
    }
    Array<Claim> claims;
    claims.reserve(empty);
    for_each_with_room([&](std::uint32_t i) {
      if (given_[i] == 0) {
        claims.push_back(Claim::to_first_unit(i));
      }
    });
    grant(claims);
  }

  void give_further_units() {
    if (left_ == 0) {
      return;
    }
    Array<OpenStratum> open;
    open.reserve(strata_.size());
    UnitCount room;
    std::int64_t total = left_;
    for_each_with_room([&](std::uint32_t i) {
      open.push_back({Precise::of(strata_[i].share), given_[i], strata_[i].maximum, i});
      room.add(strata_[i].maximum - given_[i]);
      total += given_[i];
    });
    if (room.minus(left_) <= 0) {
      for_each_with_room([&](std::uint32_t i) { given_[i] = strata_[i].maximum; });
      return;
    }
    RateSearch search(open.view(), total);
    const Precise too_little = search.find(kRoundToMost, -static_cast<double>(open.size()));
    const Precise enough = search.find(kRoundToFewest, 0);
    Array<Claim> claims;
    claims.reserve(2 * open.size());
    for (const OpenStratum& stratum : open) {
      const std::int64_t sure = stratum.units(too_little, kRoundToFewest);
      const std::int64_t possible = stratum.units(enough, kRoundToMost);
      given_[stratum.index] = sure;
      left_ -= sure - stratum.least;
      for (std::int64_t held = sure; held < possible; ++held) {
        claims.push_back(Claim::of(stratum.index, stratum.share, held));
        host::check_for_cancel_at(claims.size());
      }
    }
    grant(claims);
  }

  Array<std::int64_t> finish() { return std::move(given_); }

 private:
  template <class Visit>
  void for_each_with_room(Visit visit) {
    for (std::uint32_t i = 0; i < strata_.size(); ++i) {
      if (!strata_[i].share.is_zero() && given_[i] < strata_[i].maximum) {
        visit(i);
      }
      host::check_for_cancel_at(i);
    }
  }

  void grant(Array<Claim>& claims) {
    grant_strongest({claims.data(), claims.size()}, std::exchange(left_, 0), strata_,
                    {given_.data(), given_.size()});
  }

  std::span<const Stratum> strata_;
  Array<std::int64_t> given_;
  std::int64_t left_;
};

}  // namespace

Array<std::int64_t> allocate_units(std::span<const Stratum> strata, std::int64_t total) {
  Allocator allocator(strata, total);
  allocator.give_first_units();
  allocator.give_further_units();
  return allocator.finish();
}

}  // namespace cascade

// The cascade of k unit reservoirs, taking many steps at a time. Once settled, its rows are an
// exact ordered sample without replacement of all rows offered or merged in. For any order of
// weights, n rows take O(n log k) expected time and O(min(n, k)) memory.
//
// A row meets the reservoirs in one of three ways, all with the law of the merge rule:
//   - one that is light beside the tail is nearly always stopped at a gate, in O(1);
//   - otherwise, if k is at most kMaxStepwiseK, it is offered to each reservoir in turn;
//   - otherwise it waits in a buffer, which is merged in as a pool when 2k rows are in memory.
// The choice never depends on values, so the same bits pick the same rows whatever they carry.
//
// After an exception, a cascade may only be destroyed.
#pragma once

#include <limits>
#include <stdexcept>

#include "core/cascade/lookahead.hpp"
#include "core/cascade/merge.hpp"
#include "core/cascade/pool.hpp"
#include "core/cascade/step.hpp"

namespace cascade {

// The largest k, and the most rows that a cascade can count.
inline constexpr std::uint64_t kMaxCount = std::numeric_limits<std::int64_t>::max();

template <class Value, std::uint64_t kMaxStepwiseK = 8>
class Cascade {
 public:
  explicit Cascade(std::uint64_t k) : k_(k) {}
  Cascade(const Cascade&) = delete;
  Cascade& operator=(const Cascade&) = delete;
  ~Cascade() {
    for (const Row<Value>& row : rows_) {
      row.weight.release();
    }
  }

  std::uint64_t k() const { return k_; }
  std::uint64_t count() const { return count_; }
  const ExactSum& tail() const { return tail_; }
  bool is_settled() const { return rows_.size() == levels_; }
  bool is_moderate() const { return rows_are_moderate_ && tail_.estimate().is_moderate(); }

  // The reservoirs' rows, then any that wait in the buffer.
  std::span<const Row<Value>> rows() const { return rows_.view(); }
  UnitReservoirs<Value> unit_reservoirs() const { return {rows().first(levels_), tail_}; }

  // The row's weight is positive. Returns false if the row is known to have gone to the tail.
  template <class Coin, class Keeper>
  bool offer(Row<Value> row, Coin& coin, Keeper& keeper) {
    ++count_;
    if (const int gate_bits = gate_.bits_for(row.weight.exponent_above()); gate_bits > 0) {
      if (!gate_.opens(gate_bits, coin)) [[likely]] {
        tail_.add(row.weight);
        return false;
      }
      step(row, gate_bits, coin, keeper);
    } else if (k_ <= kMaxStepwiseK) {
      step(row, 0, coin, keeper);
    } else {
      append(row, keeper);
      if (rows_.size() >= 2 * k_) {
        settle(coin, keeper);
      }
    }
    return true;
  }

  template <class Number>
  bool may_pass_over(Number weight) const noexcept {
    return gate_.will_stop(weight);
  }

  // Two shortcuts that do just what offer() would, in a few instructions, or else return false and
  // do nothing. They take any number, valid as a weight or not.
  template <class Number>  // double or std::int64_t
  bool try_pass_over(Number weight) noexcept {
    if (!gate_.try_stop(weight, tail_)) [[unlikely]] {
      return false;
    }
    ++count_;
    return true;
  }

  // As Gate::stop_many().
  template <class WeightAt>
  std::size_t pass_over_many(std::size_t count, WeightAt weight_at) {
    const std::size_t passed = gate_.stop_many(count, weight_at, tail_);
    count_ += passed;
    return passed;
  }

  // Only for a value that needs no keeper.
  bool try_buffer(Value value, double weight) noexcept {
    const int exponent = binary_exponent(weight);
    if (exponent < -kModerateExponent || exponent >= kModerateExponent || k_ <= kMaxStepwiseK ||
        gate_.bits_for(exponent + 1) > 0 || rows_.size() + 1 >= 2 * k_ ||
        !rows_.try_push_back({value, Weight::of(weight)})) {
      return false;
    }
    ++count_;
    return true;
  }

  // Merges the buffer into the reservoirs. More rows may follow.
  template <class Coin, class Keeper>
  void settle(Coin& coin, Keeper& keeper) {
    if (!is_settled()) {
      with_estimate_type(is_moderate(),
                         [&]<class Estimate>(Estimate) { merge_buffer<Estimate>(coin, keeper); });
    }
  }

  // Takes in a settled cascade of other rows. k becomes the smaller of the two.
  template <class Coin, class Keeper>
  void merge(const Cascade& other, Coin& coin, Keeper& keeper) {
    assert(other.is_settled() && &other != this);
    if (other.count_ > kMaxCount - count_) {
      throw std::overflow_error("count of rows is out of range for type bigint");
    }
    if (other.k_ < k_) {
      shorten(other.k_, coin, keeper);
    }
    // A few rows are not worth a pass over the reservoirs.
    if (other.tail_.is_zero() && other.levels_ <= 1 + rows_.size() / 8) {
      for (const Row<Value>& row : other.rows_) {
        offer(row, coin, keeper);
        host::check_for_cancel_at(count_);
      }
      return;
    }
    settle(coin, keeper);
    with_estimate_type(is_moderate() && other.is_moderate(), [&]<class Estimate>(Estimate) {
      merge_reservoirs<Estimate>(other.unit_reservoirs(), coin, keeper);
    });
    count_ += other.count_;
  }

  // To rebuild a settled cascade, give its rows in order and then its tail. The caller makes sure
  // that min(k, count) rows are given, and that the tail is positive just when count exceeds k.
  template <class Keeper>
  void restore_level(Row<Value> row, Keeper& keeper) {
    append(row, keeper);
    ++levels_;
  }

  void restore_tail(Weight tail, std::uint64_t count) {
    if (!tail.is_zero()) {
      tail_.add(tail);
    }
    count_ = count;
    update_gate(tail_.estimate());
  }

 private:
  // With fewer, drawing the skips costs more than asking every level.
  static constexpr int kMinSkipBits = 3;

  template <class Keeper>
  void append(Row<Value> row, Keeper& keeper) {
    rows_.reserve(rows_.size() + 1, k_ <= kMaxStepwiseK ? k_ : 2 * k_);
    rows_.push_back(keep_row(row, keeper));
    rows_are_moderate_ = rows_are_moderate_ && row.weight.is_moderate();
  }

  template <class Coin, class Keeper>
  [[gnu::noinline]] void step(Row<Value> row, int gate_bits, Coin& coin, Keeper& keeper) {
    const WideFloat tail = tail_.estimate();
    const bool moderate = rows_are_moderate_ && tail.is_moderate() && row.weight.is_moderate();
    const std::size_t level = with_estimate_type(moderate, [&]<class Estimate>(Estimate) {
      Step<Estimate, Value> one_step(unit_reservoirs(), tail, row.weight);
      return gate_bits > 0 ? one_step.take_after_gate(gate_bits, coin) : one_step.take(coin);
    });
    update_gate(tail);

    if (level == k_) {
      tail_.add(row.weight);
      return;
    }
    if (levels_ < k_) {
      append(row, keeper);
      ++levels_;
    } else {
      Row<Value>& last = rows_[levels_ - 1];
      tail_.add(last.weight);
      drop_row(std::exchange(last, keep_row(row, keeper)), keeper);
      rows_are_moderate_ = rows_are_moderate_ && row.weight.is_moderate();
    }
    const Row<Value> arrival = rows_[levels_ - 1];
    std::copy_backward(rows_.begin() + level, rows_.begin() + levels_ - 1, rows_.begin() + levels_);
    rows_[level] = arrival;
  }

  template <class Estimate, class Coin, class Keeper>
  [[gnu::noinline]] void merge_buffer(Coin& coin, Keeper& keeper) {
    const std::span<const Row<Value>> buffer = rows().subspan(levels_);
    DrawnSide<Estimate, Value> own(unit_reservoirs());
    Pool<Estimate, Value> pool(buffer, PoolStart::kFull);
    Lookahead lookahead(pool);
    const Array<Row<Value>> merged = interleave(
        own, pool, buffer.size(), skip_bits_for(pool.total()), coin, [&](std::size_t levels_left) {
          const std::size_t index = lookahead.choose(coin, levels_left);
          pool.remove(index);
          return buffer[index];
        });

    pool.add_exact_total(tail_);
    add_weights(unit_reservoirs().rows.subspan(own.drawn()), tail_);
    for (std::size_t i = 0; i < buffer.size(); ++i) {
      if (pool.contains(i)) {
        drop_row(buffer[i], keeper);
      }
    }
    replace_levels(own.drawn(), merged.view(), keeper);
  }

  template <class Estimate, class Coin, class Keeper>
  void merge_reservoirs(UnitReservoirs<Value> other, Coin& coin, Keeper& keeper) {
    // Rows that come over are parked in the buffer, which must not move under `own`.
    rows_.reserve(levels_ + std::min<std::uint64_t>(k_, other.size()), 2 * k_);
    DrawnSide<Estimate, Value> own(unit_reservoirs());
    DrawnSide<Estimate, Value> theirs(other);
    const Array<Row<Value>> merged =
        interleave(own, theirs, other.size(), 0, coin, [&](std::size_t /*levels_left*/) {
          append(other.rows[theirs.draw()], keeper);
          return rows_[rows_.size() - 1];
        });
    theirs.add_exact_total(tail_);
    add_weights(unit_reservoirs().rows.subspan(own.drawn()), tail_);
    replace_levels(own.drawn(), merged.view(), keeper);
  }

  // A pool of at most 2^-s times the tail gives any level's row with probability at most 2^-s. So a
  // level need only be asked with that probability, and the others keep the order they had.
  template <class Estimate>
  int skip_bits_for(Estimate pool_total) const {
    if (tail_.is_zero()) {
      return 0;
    }
    const int bits = (tail_.estimate() / widen(pool_total)).exponent_below();
    return bits < kMinSkipBits ? 0 : std::min(bits, kMaxSkipBits);
  }

  // A side with a tail holds at least k rows, so neither is asked for a row that it lacks.
  template <class Own, class Other, class Coin, class DrawOther>
  [[gnu::flatten]] Array<Row<Value>> interleave(Own& own, const Other& other,
                                                std::size_t other_size, int skip_bits, Coin& coin,
                                                DrawOther draw_other) {
    Array<Row<Value>> merged(std::min<std::uint64_t>(k_, levels_ + other_size));
    for (std::size_t level = 0, turn = 0; level < merged.size(); ++level, ++turn) {
      if (skip_bits > 0) {
        const std::size_t skipped =
            std::min<std::size_t>(coin.misses_before_all_zero(skip_bits), merged.size() - level);
        std::copy_n(rows_.begin() + own.draw(skipped), skipped, merged.begin() + level);
        level += skipped;
        if (level == merged.size()) {
          break;
        }
      }
      merged[level] = comes_from_first(other, own, coin, skip_bits)
                          ? draw_other(merged.size() - level)
                          : rows_[own.draw()];
      host::check_for_cancel_at(turn);
    }
    return merged;
  }

  // The rows past the first `survivors` levels have been added to the tail. Cannot throw.
  template <class Keeper>
  void replace_levels(std::size_t survivors, std::span<const Row<Value>> merged, Keeper& keeper) {
    for (std::size_t level = survivors; level < levels_; ++level) {
      drop_row(rows_[level], keeper);
    }
    std::copy(merged.begin(), merged.end(), rows_.begin());
    rows_.resize(merged.size());
    levels_ = static_cast<std::uint32_t>(merged.size());
    update_gate(tail_.estimate());
  }

  // A prefix of a sample is a sample.
  template <class Coin, class Keeper>
  void shorten(std::uint64_t k, Coin& coin, Keeper& keeper) {
    if (k <= kMaxStepwiseK || rows_.size() >= 2 * k) {
      settle(coin, keeper);
    }
    for (; levels_ > k; --levels_) {
      // The buffer is unordered, so its last row can fill the gap.
      Row<Value>& last = rows_[levels_ - 1];
      tail_.add(last.weight);
      drop_row(std::exchange(last, rows_[rows_.size() - 1]), keeper);
      rows_.resize(rows_.size() - 1);
    }
    k_ = k;
    gate_ = {};
    update_gate(tail_.estimate());
  }

  void update_gate(WideFloat tail) {
    if (!is_zero(tail) && k_ > 0) {
      // A row that gets through costs O(k), so at most 16 rows in k may.
      gate_.update(tail, k_, std::max(level_bits(k_) - 4, 1));
    }
  }

  ExactSum tail_;
  Array<Row<Value>> rows_;
  std::uint64_t k_;
  std::uint64_t count_ = 0;
  // The unit reservoirs that hold a row: k of them if there is a tail.
  std::uint32_t levels_ : 31 = 0;
  bool rows_are_moderate_ : 1 = true;
  Gate gate_;
};

}  // namespace cascade

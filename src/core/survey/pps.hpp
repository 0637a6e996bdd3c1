// A sample of k rows with inclusion in proportion to weight: VarOpt (Chao, 1982; Cohen, Duffield,
// Kaplan, Lund and Thorup, 2009), with every decision exact.
//
// Rows that weigh at least the threshold t are "heavy", and all are held. The others are "light",
// and each is held with probability weight / t. A new row raises the threshold to t'. Then one of
// the k + 1 rows leaves: a row that turns light with probability 1 - weight / t', and each that was
// light already with probability 1 - t / t'. These add up to 1, and leave every light row held with
// probability weight / t'.
//
// n rows take O(n log k) time and O(min(n, k)) memory. After an exception it may only be destroyed.
#pragma once

#include "core/cascade/gate.hpp"
#include "core/exact/array.hpp"
#include "core/survey/threshold.hpp"
#include "core/survey/weight_heap.hpp"

namespace cascade {

template <class Value>
class Pps {
 public:
  explicit Pps(std::uint64_t k) : k_(k) {}
  Pps(const Pps&) = delete;
  Pps& operator=(const Pps&) = delete;
  ~Pps() {
    for (const Row<Value>& row : rows_) {
      row.weight.release();
    }
  }

  std::uint64_t k() const { return k_; }

  // The heavy rows, as a heap, and then the light ones, whose weights are forgotten: they are zero.
  std::span<const Row<Value>> rows() const { return rows_.view(); }
  std::span<const Row<Value>> heavy() const { return rows().first(heavy_); }
  std::span<const Row<Value>> light() const { return rows().subspan(heavy_); }

  // Of all light rows, held or not. There are none until more than k rows have come.
  const ExactSum& light_total() const { return light_total_; }
  Threshold threshold() const { return {light_total_, light().size()}; }

  // The row's weight is positive. Returns false if the row is known not to be held.
  template <class Coin, class Keeper>
  bool offer(Row<Value> row, Coin& coin, Keeper& keeper) {
    const int bits = std::min(gate_.bits_for(row.weight.exponent_above()), Gate::kAdvanceBits);
    if (const std::int32_t size = 1 << (Gate::kAdvanceBits - bits); bits > 0 && size <= room_) {
      room_ -= size;
      light_total_.add(row.weight);
      if (!gate_.opens(bits, coin)) [[likely]] {
        return false;
      }
      step_after_gate(row, bits, coin, keeper);
    } else if (k_ > 0) {
      restore(row, keeper);
      if (rows_.size() > k_) {
        step(coin, keeper);
      }
    }
    return true;
  }

  // Shortcuts that do just what offer() would, as in Cascade.
  template <class Number>
  bool may_pass_over(Number weight) const noexcept {
    return gate_.will_stop(weight);
  }

  template <class Number>
  bool try_pass_over(Number weight) noexcept {
    if (room_ == 0 || !gate_.try_stop(weight, light_total_)) [[unlikely]] {
      return false;
    }
    --room_;
    return true;
  }

  template <class WeightAt>
  std::size_t pass_over_many(std::size_t count, WeightAt weight_at) {
    const std::size_t passed =
        gate_.stop_many(std::min<std::size_t>(count, room_), weight_at, light_total_);
    room_ -= static_cast<std::int32_t>(passed);
    return passed;
  }

  // To rebuild a sample, give its rows as rows() does, and its light total. This also adds a row as
  // heavy to a sample that has light ones.
  template <class Keeper>
  void restore(Row<Value> row, Keeper& keeper) {
    rows_.reserve(rows_.size() + 1, k_ + 1);
    rows_.push_back(keep_row(row, keeper));
    if (!row.weight.is_zero()) {
      std::swap(rows_[heavy_], rows_[rows_.size() - 1]);
      push_onto_heap(std::span(rows_.data(), ++heavy_));
    }
  }

  void swap_rows(Pps& other) {
    std::swap(rows_, other.rows_);
    std::swap(heavy_, other.heavy_);
    room_ = other.room_ = 0;
  }

  template <class Total>  // a positive Weight, or an ExactSum
  void add_to_light_total(const Total& total) {
    light_total_.add(total);
  }

 private:
  // The row is in the total, and has come through a gate that opens with probability 2^-bits. It
  // alone turns light, so it takes the place of a light row with probability weight / t'.
  template <class Coin, class Keeper>
  [[gnu::noinline]] void step_after_gate(Row<Value> row, int bits, Coin& coin, Keeper& keeper) {
    const Threshold raised = threshold();
    const std::uint64_t factor = std::uint64_t{raised.places} << bits;
    const auto add_exact = [&](std::span<ExactSum> part_and_whole) {
      part_and_whole[0].add(times(row.weight, factor).get());
      part_and_whole[1].add(light_total_);
    };
    const WideFloat part =
        row.weight.template estimate<WideFloat>() * WideFloat::of(static_cast<double>(factor));
    if (coin.accept(part, raised.estimate, 1, add_exact)) {
      Row<Value>& leaver = rows_[heavy_ + coin.below(raised.places)];
      keeper.drop(std::exchange(leaver, {keeper.keep(row.value), Weight()}).value);
    }
    update_gate(raised);
  }

  // One of k + 1 rows leaves.
  template <class Coin, class Keeper>
  [[gnu::noinline]] void step(Coin& coin, Keeper& keeper) {
    const std::size_t were_light = light().size();
    const Threshold raised = raise_threshold();
    const std::span<Row<Value>> turned(rows_.data() + heavy_, light().size() - were_light);

    std::size_t leaver = choose_leaver(turned, turned.size() - (were_light == 0), raised, coin);
    if (leaver == turned.size()) {
      leaver += coin.below(were_light);
    }
    for (Row<Value>& row : turned) {
      std::exchange(row, {row.value, Weight()}).weight.release();
    }
    keeper.drop(std::exchange(rows_[heavy_ + leaver], rows_[rows_.size() - 1]).value);
    rows_.resize(k_);
    update_gate(raised);
  }

  // The light rows share the k - heavy_ places that the heavy ones leave. The lightest of those
  // turns light while it is below the resulting threshold, or while no place is left.
  Threshold raise_threshold() {
    for (std::size_t turn = 0;; ++turn) {
      if (heavy_ < k_) {
        const Threshold raised{light_total_, k_ - heavy_};
        if (heavy_ == 0 || !raised.exceeds(rows_[0].weight)) {
          return raised;
        }
      }
      light_total_.add(rows_[0].weight);
      pop_from_heap(std::span(rows_.data(), heavy_--));
      host::check_for_cancel_at(turn);
    }
  }

  // Each of the first `count` rows with probability 1 - weight / t', and otherwise `count`.
  template <class Coin>
  static std::size_t choose_leaver(std::span<const Row<Value>> turned, std::size_t count,
                                   const Threshold& raised, Coin& coin) {
    if (count == 0) {
      return 0;
    }
    Array<double> ends(count);
    for (std::size_t i = 0; i < count; ++i) {
      ends[i] = (i > 0 ? ends[i - 1] : 0) + (1 - raised.share(turned[i].weight));
      host::check_for_cancel_at(i);
    }
    const auto exact_end = [&](std::size_t last, Fraction& end) {
      ExactSum weight;
      add_weights(turned.first(last + 1), weight);
      raised.shortfall(weight, last + 1, end);
    };
    return coin.locate(ends.view(), unfused(static_cast<double>(count) * Threshold::kError),
                       exact_end);
  }

  // The gate is right only while no heavy row turns light. A row that it finds light by g bits adds
  // under 2^-g / k of today's total, so room_ counts in that unit for g = kAdvanceBits, and says
  // how much may surely be added before the threshold passes the lightest heavy row.
  void update_gate(const Threshold& now) {
    gate_.update(now.estimate, k_, 1);
    const double spare =
        heavy_ == 0 ? INT32_MAX : unfused(now.share(rows_[0].weight) * (1 - 0x1p-30)) - 1;
    const double units = spare * static_cast<double>(k_ << Gate::kAdvanceBits);
    room_ = static_cast<std::int32_t>(std::clamp<double>(units, 0, INT32_MAX));
  }

  ExactSum light_total_;
  Array<Row<Value>> rows_;
  std::uint64_t k_;
  std::uint32_t heavy_ = 0;
  std::int32_t room_ = 0;
  Gate gate_;
};

}  // namespace cascade

// Merging two samples with inclusion in proportion to weight. One is the host, and the other's rows
// are offered to it: a heavy row at its weight, and a light one at its threshold, total / places.
// So each arrives at its true weight on average, and the merged threshold, which is no lower than
// either, leaves it held with probability weight / threshold. To keep the fraction exact, the work
// is done with every weight multiplied by `places`.
#pragma once

#include "core/exact/decimal.hpp"
#include "core/survey/pps.hpp"

namespace cascade {

// The values of `merged` number the host's rows, and then the guest's.
template <class Value, class Coin>
void merge_at_scale(const Pps<Value>& hosts, const Pps<Value>& guests, Pps<std::uint32_t>& merged,
                    Coin& coin) {
  PlainValues numbers;
  const std::size_t scale = std::max<std::size_t>(guests.light().size(), 1);
  std::uint32_t number = 0;
  for (const Row<Value>& row : hosts.rows()) {
    merged.restore({number, times(row.weight, scale).get()}, numbers);
    host::check_for_cancel_at(number++);
  }
  merged.add_to_light_total(times(Decimal::of(hosts.light_total()).to_weight().get(), scale).get());

  const OwnedWeight threshold = Decimal::of(guests.light_total()).to_weight();
  for (const Row<Value>& row : guests.rows()) {
    const OwnedWeight weight = times(row.weight, scale);
    merged.offer({number, (row.weight.is_zero() ? threshold : weight).get()}, coin, numbers);
    host::check_for_cancel_at(number++);
  }
}

// Takes into `sample` one of other rows, with the same k.
template <class Value, class Coin, class Keeper>
void merge_pps(Pps<Value>& sample, const Pps<Value>& other, Coin& coin, Keeper& keeper) {
  if (other.light().empty()) {
    for (std::size_t i = 0; i < other.rows().size(); ++i) {
      sample.offer(other.rows()[i], coin, keeper);
      host::check_for_cancel_at(i);
    }
    return;
  }

  // Either could be the host. With the higher threshold, it need not hold light guests as heavy.
  const auto rough = [](const Threshold& exact) {
    return exact.estimate / WideFloat::of(static_cast<double>(exact.places));
  };
  const bool stays_host = !sample.light().empty() &&
                          (rough(sample.threshold()) / rough(other.threshold())).exponent >= 0;
  const Pps<Value>& hosts = stays_host ? sample : other;
  const Pps<Value>& guests = stays_host ? other : sample;
  const std::uint64_t k = sample.k();
  Pps<std::uint32_t> merged(k);
  merge_at_scale(hosts, guests, merged, coin);

  // A row that is heavy now was heavy before, and so has its weight. All others are in the total.
  const auto row_at = [&](std::size_t number) {
    return number < k ? hosts.rows()[number] : guests.rows()[number - k];
  };
  Pps<Value> result(k);
  Array<bool> is_heavy(k + guests.rows().size(), false);
  for (const Row<std::uint32_t>& row : merged.rows()) {
    const Row<Value> source = row_at(row.value);
    is_heavy[row.value] = !row.weight.is_zero();
    result.restore({source.value, is_heavy[row.value] ? source.weight : Weight()}, keeper);
    host::check_for_cancel_at(result.rows().size());
  }
  ExactSum total;
  total.add_many(is_heavy.size(),
                 [&](std::size_t i) { return is_heavy[i] ? Weight() : row_at(i).weight; });
  total.add(other.light_total());
  for (const Row<Value>& row : sample.rows()) {
    keeper.drop(row.value);
  }
  sample.swap_rows(result);
  sample.add_to_light_total(total);
}

}  // namespace cascade

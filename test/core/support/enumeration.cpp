#include "support/enumeration.hpp"

#include <gtest/gtest.h>

#include "core/exact/integers.hpp"

namespace cascade::test {
namespace {

std::size_t next_possible(const std::vector<Rational>& chances, std::size_t from) {
  while (from < chances.size() && chances[from] == 0) {
    ++from;
  }
  return from;
}

}  // namespace

Law EnumeratingCoin::law_of(const std::function<Sample(EnumeratingCoin&)>& algorithm) {
  Law law;
  EnumeratingCoin coin;
  do {
    const Sample sample = algorithm(coin);
    law[sample] += coin.chance_of_path();
  } while (coin.next_path());
  return law;
}

EnumeratingCoin::Chances EnumeratingCoin::shares(
    const std::vector<Rational>& estimates, std::size_t additions,
    const std::function<void(std::span<ExactSum>)>& add_exact) {
  std::vector<ExactSum> sums(estimates.size());
  add_exact(sums);
  const Rational tolerance = power(2, -39) + additions * power(2, -52);
  Chances chances;
  Rational total;
  for (std::size_t i = 0; i < sums.size(); ++i) {
    chances.push_back(value_of(sums[i]));
    EXPECT_LE(abs(estimates[i] - chances[i]), tolerance * chances[i]);
    total += chances[i];
  }
  for (Rational& chance : chances) {
    chance /= total;
  }
  return chances;
}

std::size_t EnumeratingCoin::locate(std::span<const double> ends, double error,
                                    const ExactEnd& exact_end) {
  return branch([&] {
    Chances chances;
    Rational start;
    for (std::size_t i = 0; i < ends.size(); ++i) {
      Fraction exact;
      exact_end(i, exact);
      const Rational end{Integer(exact.above), Integer(exact.below)};
      const double estimate = ends[i];
      EXPECT_LE(abs((estimate < 0 ? -1 : 1) * value_of(std::abs(estimate)) - end), value_of(error));
      chances.push_back(end - start);
      start = end;
    }
    chances.push_back(1 - start);
    return chances;
  });
}

std::size_t EnumeratingCoin::branch(const std::function<Chances()>& chances) {
  if (depth_ == path_.size()) {
    Fork fork{chances(), 0, chance_of_path()};
    for (const Rational& chance : fork.chances) {
      EXPECT_GE(chance, 0);
    }
    fork.taken = next_possible(fork.chances, 0);
    path_.push_back(std::move(fork));
  }
  return path_[depth_++].taken;
}

Rational EnumeratingCoin::chance_of_path() const {
  return path_.empty() ? Rational(1)
                       : path_.back().chance_of_arriving * path_.back().chances[path_.back().taken];
}

bool EnumeratingCoin::next_path() {
  depth_ = 0;
  for (; !path_.empty(); path_.pop_back()) {
    Fork& fork = path_.back();
    fork.taken = next_possible(fork.chances, fork.taken + 1);
    if (fork.taken < fork.chances.size()) {
      return true;
    }
  }
  return false;
}

}  // namespace cascade::test

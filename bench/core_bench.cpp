// The core alone, in time a row, beside the paper's cascade and a floating-point sampler.
//
//   core_bench ROWS [Google Benchmark's options]
#include <benchmark/benchmark.h>

#include <cmath>
#include <cstdlib>
#include <queue>
#include <vector>

#include "core/cascade/cascade.hpp"
#include "core/cascade/stepwise_cascade.hpp"
#include "core/cascade/unit_reservoir.hpp"
#include "core/exact/generator.hpp"

void* cascade::host::allocate(std::size_t bytes) { return ::operator new(bytes); }
void cascade::host::deallocate(void* memory) noexcept { ::operator delete(memory); }
void cascade::host::check_for_cancel() {}

namespace cascade {
namespace {

using Weights = std::span<const double>;
using Sampler = void (*)(Weights weights, std::size_t k, Generator& bits);

// In (0, 1].
double uniform(Generator& bits) { return static_cast<double>((bits() >> 11) + 1) * 0x1p-53; }

void exact_cascade(Weights weights, std::size_t k, Generator& bits) {
  Coin coin(bits);
  PlainValues keeper;
  Cascade<std::size_t> cascade(k);
  for (std::size_t i = 0; i < weights.size(); ++i) {
    if (!cascade.try_pass_over(weights[i]) && !cascade.try_buffer(i, weights[i])) {
      cascade.offer({i, Weight::of(weights[i])}, coin, keeper);
    }
  }
  cascade.settle(coin, keeper);
  benchmark::DoNotOptimize(cascade.rows().data());
}

void papers_cascade(Weights weights, std::size_t k, Generator& bits) {
  Coin coin(bits);
  StepwiseCascade<UnitReservoir<Coin<Generator>>, std::size_t> cascade(k, coin);
  for (std::size_t i = 0; i < weights.size(); ++i) {
    cascade.offer({i, Weight::of(weights[i])});
  }
  benchmark::DoNotOptimize(cascade.sample().data());
}

// Efraimidis and Spirakis's A-ExpJ, with exponential keys. It is not exact.
void exponential_jumps(Weights weights, std::size_t k, Generator& bits) {
  std::priority_queue<std::pair<double, std::size_t>> smallest;
  std::size_t i = 0;
  for (; i < std::min(k, weights.size()); ++i) {
    smallest.emplace(-std::log(uniform(bits)) / weights[i], i);
  }
  double to_skip = -std::log(uniform(bits)) / smallest.top().first;
  for (; i < weights.size(); ++i) {
    to_skip -= weights[i];
    if (to_skip <= 0) {
      const double chance = -std::expm1(-weights[i] * smallest.top().first);
      smallest.pop();
      smallest.emplace(-std::log1p(-uniform(bits) * chance) / weights[i], i);
      to_skip = -std::log(uniform(bits)) / smallest.top().first;
    }
  }
  // Draw order is part of the job.
  for (; !smallest.empty(); smallest.pop()) {
    benchmark::DoNotOptimize(smallest.top());
  }
}

void add_benchmark(const char* name, Sampler sampler, Weights weights, std::size_t k) {
  const auto run = [=](benchmark::State& state) {
    Generator bits = Generator::keyed({k});
    for ([[maybe_unused]] auto iteration : state) {
      sampler(weights, k, bits);
    }
    state.counters["a row"] = {
        static_cast<double>(weights.size()),
        benchmark::Counter::kIsIterationInvariantRate | benchmark::Counter::kInvert};
  };
  benchmark::RegisterBenchmark((name + (", k = " + std::to_string(k))).c_str(), run)
      ->Unit(benchmark::kMillisecond);
}

}  // namespace
}  // namespace cascade

int main(int argc, char** argv) {
  benchmark::Initialize(&argc, argv);
  std::vector<double> weights(argc > 1 ? std::strtoul(argv[1], nullptr, 10) : 10'000'000);
  cascade::Generator bits = cascade::Generator::keyed({});
  for (double& weight : weights) {
    weight = cascade::uniform(bits);
  }
  for (const std::size_t k : {1, 50, 1000, 100'000, 1'000'000}) {
    cascade::add_benchmark("exact cascade", cascade::exact_cascade, weights, k);
    cascade::add_benchmark("A-ExpJ", cascade::exponential_jumps, weights, k);
    if (k <= 1000) {
      // At O(k) a row, a hundredth of the rows takes long enough.
      const cascade::Weights few(weights.data(), weights.size() / 100);
      cascade::add_benchmark("paper's cascade", cascade::papers_cascade, few, k);
    }
  }
  benchmark::RunSpecifiedBenchmarks();
}

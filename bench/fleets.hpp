// The fleets that the benchmarks run, and what every benchmark shares.
#pragma once

#include <benchmark/benchmark.h>

#include <any>

#include "host/io/feeds/schedule_clock.hpp"
#include "host/loop/loop.hpp"

namespace switchfleet::bench {

/// `shape` is a cluster size of 1, 2, 10 or 40, "mixed" for clusters that all differ, "grid" for one connected
/// square, or "unequal" for clusters of 10 with fractional powers. The latest one is kept.
const Case& case_of(const std::string& shape, size_t units);

/// Empty when a benchmark begins.
std::any& kept_for_this_benchmark();

/// Google Benchmark calls a body many times. This makes its set-up once.
template <class Make>
auto& made_once(const Make& make) {
  using Made = std::shared_ptr<decltype(make())>;
  std::any& kept = kept_for_this_benchmark();
  if (!kept.has_value()) kept = std::make_shared<decltype(make())>(make());
  return *std::any_cast<Made&>(kept);
}

inline std::unique_ptr<Loop> make_loop(const Case& day, const Options& options) {
  const Model model(day.fleet);
  return std::make_unique<Loop>(model, options, choose_backend(model, options));
}

inline std::unique_ptr<ResidentSimulator> make_simulator(const Case& day, const Options& options) {
  const Model model(day.fleet);
  return std::make_unique<ResidentSimulator>(model, options, choose_backend(model, options, {.decides = false}));
}

/// Where a benchmark runs.
struct Site {
  std::string name;
  BackendKind backend;
  int threads;
};
/// The CPU's come first, with the most threads last.
const std::vector<Site>& sites();

using Body = std::function<void(benchmark::State&)>;
/// Named job/shape/units/site. It is timed by the wall clock, and reports unit-steps a second and peak memory.
void add(const std::string& job, const std::string& shape, size_t units, const std::string& site, const Body& body,
         int steps = 1);

void add_machine_benchmarks();
void add_sweep_benchmarks();
void add_decision_benchmarks();
void add_system_benchmarks();

}  // namespace switchfleet::bench

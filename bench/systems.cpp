// How the general API's derivative grows with a sparse system's states.
#include "bench/fleets.hpp"
#include "examples/swing_network.hpp"
#include "switchfleet/system.hpp"

namespace switchfleet::bench {

void add_system_benchmarks() {
  for (size_t states = 1000; states <= 100'000; states *= 10) {
    for (const Site& site : sites()) {
      if (site.backend != BackendKind::kCpu) continue;
      add("system", "none", states, site.name, [=](benchmark::State& state) {
        std::vector<double> start(states);
        for (size_t i = 0; i != states; ++i) start[i] = std::sin(static_cast<double>(i)) / 2;
        const System system(SwingNetwork{states / 2}, start, {.duration = 0.5, .substeps = 10}, site.threads);
        const std::vector<double> all_off(states / 2);
        for ([[maybe_unused]] auto round : state) benchmark::DoNotOptimize(system.differentiate(all_off));
      });
    }
  }
}

}  // namespace switchfleet::bench

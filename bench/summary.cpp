#include "bench/summary.hpp"

#include <fmt/format.h>

#include "bench/fleets.hpp"

namespace switchfleet::bench {

std::string Summary::filter() {
  return "^(derivative-rk4|odeint)/(10/1000|(10|mixed|grid)/1000000)/|^default/10/(1000|100000|1000000)/";
}

void Summary::ReportRuns(const std::vector<Run>& runs) {
  for (const Run& run : runs) {
    if (run.aggregate_name != "median") continue;
    median_seconds_[run.run_name.function_name] =
        run.GetAdjustedRealTime() / benchmark::GetTimeUnitMultiplier(run.time_unit);
    for (const char* rate : {"flops", "bytes_per_second"}) {
      if (run.counters.contains(rate)) median_rates_[run.run_name.function_name] = run.counters.at(rate);
    }
    ConsoleReporter::ReportRuns({run});
  }
}

double Summary::seconds(const std::string& job, const std::string& site) const {
  const auto found = median_seconds_.find(job + "/" + site);
  return found != median_seconds_.end() ? found->second : kNotGiven;
}

std::string Summary::table() const {
  const std::vector<Site>& all = sites();
  std::string text = fmt::format("\n{:46}", make_cpu_backend(0)->description()), widest_cpu;
  for (const Site& site : all) {
    text += fmt::format("{:>10}", site.name);
    if (site.backend == BackendKind::kCpu) widest_cpu = site.name;
  }
  const auto row = [&](std::string_view title, const auto& figure) {
    if (std::ranges::all_of(all, [&](const Site& site) { return std::isnan(figure(site)); })) return;
    text += fmt::format("\n{:46}", title);
    for (const Site& site : all) {
      const double value = figure(site);
      text += std::isnan(value) ? fmt::format("{:>10}", "-") : fmt::format("{:10.{}f}", value, value < 10 ? 2 : 1);
    }
  };
  for (const auto& [title, job] : {std::pair{"Peak, GFLOP/s in FP64", "peak-fma"}, {"Bandwidth, GB/s", "bandwidth"}}) {
    row(title, [&, job = job](const Site& site) {
      const auto found = median_rates_.find(fmt::format("{}/none/0/{}", job, site.name));
      return found != median_rates_.end() ? found->second / 1e9 : kNotGiven;
    });
  }
  row("RK4 derivative, million unit-steps a second",
      [&](const Site& site) { return 1 / seconds("derivative-rk4/10/1000000", site.name); });
  for (const int units : {1000, 10'000, 100'000, 1'000'000}) {
    row(fmt::format("A default decision for {} units, ms", units),
        [&](const Site& site) { return 1000 * seconds(fmt::format("default/10/{}", units), site.name); });
  }
  for (const auto& [title, fleet] : {std::pair{"1000 units", "10/1000"},
                                     {"1000000 units", "10/1000000"},
                                     {"in mixed clusters", "mixed/1000000"},
                                     {"in one connected grid", "grid/1000000"}}) {
    row(fmt::format("Times as fast as odeint, {}", title), [&, fleet = std::string(fleet)](const Site& site) {
      return seconds("odeint/" + fleet, site.backend == BackendKind::kCpu ? site.name : widest_cpu) /
             seconds("derivative-rk4/" + fleet, site.name);
    });
  }
  return text + "\n";
}

}  // namespace switchfleet::bench

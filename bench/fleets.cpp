#include "bench/fleets.hpp"

#include <fmt/format.h>
#include <malloc.h>

#include <fstream>
#include <set>
#include <thread>
#include <utility>

#include "bench/summary.hpp"
#include "host/loop/backend_choice.hpp"
#include "host/selftest/random_fleet.hpp"
#include "switchfleet/generate.hpp"

namespace switchfleet::bench {
namespace {

/// Clusters of `size` rooms in rows of `columns`.
void link_in_rows(Fleet& fleet, Dice& dice, size_t size, size_t columns) {
  for (Index room = 0; room != fleet.units.size(); ++room) {
    for (const size_t distance : {size_t{1}, columns}) {
      const bool row_ends = distance == 1 && room % size % columns == columns - 1;
      if (row_ends || room % size + distance >= size || room + distance >= fleet.units.size()) continue;
      const double rate = dice.between(0.18, 0.22);
      fleet.links.push_back({room, static_cast<Index>(room + distance), rate, rate});
    }
  }
}

/// Random trees of 5 to 15 rooms, with a few more links.
void link_at_random(Fleet& fleet, Dice& dice) {
  for (Index first = 0, size = 0; (first += size) < fleet.units.size();) {
    size = std::min<Index>(5 + dice.below(11), static_cast<Index>(fleet.units.size()) - first);
    std::vector<int> links(size);
    for (Index room = 1; room != size; ++room) {
      for (int left = dice.chance(0.4) ? 2 : 1; left != 0; --left) {
        Index other = dice.below(room);
        while (links[other] >= 4 && other + 1 != room) ++other;
        const double rate = dice.between(0.1, 0.2);
        fleet.links.push_back({first + room, first + other, rate, rate});
        ++links[room];
        ++links[other];
      }
    }
  }
}

Case build(const std::string& shape, size_t units) {
  Case made = generate(FleetKind::kTarget, units);
  Dice dice(7);
  if (shape == "unequal") {
    for (Unit& unit : made.fleet.units) {
      unit.power_kw = std::round(dice.between(200, 1800)) / 100;
      unit.weight = dice.between(0.5, 2);
    }
  } else if (shape != "10") {
    made.fleet.links.clear();
    if (shape == "mixed") {
      link_at_random(made.fleet, dice);
    } else {
      const size_t size = shape == "grid" ? units : std::stoul(shape);
      link_in_rows(made.fleet, dice, size, shape == "grid" ? std::lround(std::sqrt(units)) : size == 40 ? 8 : size);
    }
  }
  return made;
}

std::vector<Site>& chosen_sites() {
  static std::vector<Site> all;
  return all;
}

double peak_megabytes() {
  std::ifstream status("/proc/self/status");
  double kilobytes = 0;
  for (std::string word; status >> word;) {
    if (word == "VmHWM:") status >> kilobytes;
  }
  return kilobytes / 1024;
}

}  // namespace

const Case& case_of(const std::string& shape, size_t units) {
  static std::pair<std::string, size_t> key;
  static Case kept;
  if (key != std::pair(shape, units)) {
    kept = {};
    kept = build(shape, units);
    key = {shape, units};
  }
  return kept;
}

std::any& kept_for_this_benchmark() {
  static std::any kept;
  return kept;
}

const std::vector<Site>& sites() { return chosen_sites(); }

void add(const std::string& job, const std::string& shape, size_t units, const std::string& site, const Body& body,
         int steps) {
  const std::string name = fmt::format("{}/{}/{}/{}", job, shape, units, site);
  const auto measured = [=](benchmark::State& state) {
    if (static std::string latest; std::exchange(latest, name) != name) {
      kept_for_this_benchmark().reset();
      if (shape != "none") case_of(shape, units);
      malloc_trim(0);
      std::ofstream("/proc/self/clear_refs") << "5";  // Starts the peak afresh.
    }
    body(state);
    state.counters["unit_steps"] = {static_cast<double>(units) * steps, benchmark::Counter::kIsIterationInvariantRate};
    state.counters["peak_MB"] = peak_megabytes();
  };
  // NOLINTNEXTLINE(clang-analyzer-cplusplus.NewDeleteLeaks): the registry owns it.
  benchmark::RegisterBenchmark(name.c_str(), measured)
      ->Repetitions(3)
      ->DisplayAggregatesOnly()
      ->UseRealTime()
      ->Unit(benchmark::kMillisecond);
}

namespace {

/// By default one CPU thread, two, all of them if there are more, and the GPU if one works. --sites=cpu keeps just all
/// the threads, and --sites=cpu,cuda the GPU too. Returns false if the GPU is required, and does not work.
bool choose_sites(std::string_view asked) {
  const auto cores = static_cast<int>(std::thread::hardware_concurrency());
  for (const int threads : asked.empty() ? std::set{1, 2, cores} : std::set{cores})
    chosen_sites().push_back({fmt::format("cpu{}", threads), BackendKind::kCpu, threads});
  const Case probed = generate(FleetKind::kTarget, 1000);
  Options options;
  const std::optional<std::string> no_gpu =
      asked == "cpu" ? "it was not asked for" : prefer_gpu(Model(probed.fleet), options);
  if (!no_gpu) {
    chosen_sites().push_back({"cuda", BackendKind::kCuda, 0});
    return true;
  }
  const char* required = std::getenv("SWITCHFLEET_REQUIRE_GPU");
  const bool is_required = required != nullptr && std::string_view(required) == "1";
  fmt::print(stderr, "{}: the cuda back end is left out: {}\n", is_required ? "error" : "note", *no_gpu);
  return !is_required;
}

int run_benchmarks(int argc, char** argv) {
  constexpr std::string_view kSitesFlag = "--sites=";
  benchmark::Initialize(&argc, argv);
  const std::string_view own_flag = argc == 2 ? argv[1] : "";
  if (own_flag == "--describe-gpu") {
    fmt::print("{}\n", make_cuda_backend()->description());
    return 0;
  }
  if (!own_flag.starts_with(kSitesFlag) && benchmark::ReportUnrecognizedArguments(argc, argv)) return 2;
  if (!choose_sites(own_flag.substr(std::min(own_flag.size(), kSitesFlag.size())))) return 1;
  Summary summary;
  const std::string filter = benchmark::GetBenchmarkFilter();
  benchmark::AddCustomContext("switchfleet_cpu", make_cpu_backend(0)->description());
  add_machine_benchmarks();
  add_sweep_benchmarks();
  add_decision_benchmarks();
  add_system_benchmarks();
  benchmark::RunSpecifiedBenchmarks(&summary, filter.empty() ? Summary::filter() : filter);
  std::fputs(summary.table().c_str(), stdout);
  kept_for_this_benchmark().reset();
  return 0;
}

}  // namespace
}  // namespace switchfleet::bench

int main(int argc, char** argv) {
  try {
    return switchfleet::bench::run_benchmarks(argc, argv);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}

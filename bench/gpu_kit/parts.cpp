#include "bench/gpu_kit/parts.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "bench/gpu_kit/kernel_times.hpp"

namespace switchfleet::report {
namespace {

Command joined(Command first, const Command& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

Command program(const Kit& kit, const Command& arguments, const std::string& backend) {
  return joined(joined({kit.path("switchfleet")}, arguments), {"--backend", backend});
}

Command demo(const std::string& units) { return {"demo", "--units", units, "--no-compare"}; }

/// The GPU's instances of these test suites, or in a rehearsal the CPU's.
std::string test_filter(const Kit& kit, const std::vector<std::string>& suites) {
  std::string filter = "--gtest_filter=";
  for (const std::string& suite : suites) filter += suite + (kit.rehearses ? "cpu512*:" : "cuda*:");
  return filter;
}

/// A device fault lasts for the rest of its process, so each test has its own.
void run_each_test(const Kit& kit, const std::vector<std::string>& suites, double limit_seconds, PartLog& log) {
  const std::string tests = kit.path("gpu-tests");
  const std::string list = run_process({tests, "--gtest_list_tests", test_filter(kit, suites)}, 5).output;
  std::string suite;
  size_t count = 0;
  for (const std::string& line : lines_of(list)) {
    const bool is_test = line.starts_with("  ");
    const std::string name = line.substr(is_test ? 2 : 0, line.find(' ', 2) - (is_test ? 2 : 0));
    if (!is_test) suite = name;
    if (is_test) log.run({name, {tests, "--gtest_filter=" + suite + name}, limit_seconds});
    count += is_test ? 1 : 0;
  }
  if (count == 0) log.fail("listing the tests", "there are none: " + list.substr(0, 200));
}

void selftest(const Kit& kit, PartLog& log) { log.run({"selftest", program(kit, {"selftest"}, kit.backend()), 20}); }

void tests(const Kit& kit, PartLog& log) { run_each_test(kit, {"On/BackendTest.*", "SystemBatch.*"}, 20, log); }

void agreement(const Kit& kit, PartLog& log) { run_each_test(kit, {"On/AtScale.*"}, 40, log); }

void benchmarks(const Kit& kit, PartLog& log) {
  // All the CPU's cores, and the GPU. Each group has a process of its own.
  const std::string sites = kit.rehearses ? "--sites=cpu" : "--sites=cpu,cuda";
  for (const char* group : {"^(peak-fma|bandwidth)/", "^(derivative-rk4|odeint)/(10/1000|(10|mixed|grid)/1000000)/",
                            "^default/10/(1000|10000|100000|1000000)/"}) {
    const PartLog::Result result = log.run(
        {group,
         {kit.path("switchfleet-bench"), sites, "--benchmark_min_time=0.1", std::string("--benchmark_filter=") + group},
         50});
    if (!result.passed) continue;
    for (const std::string& line : lines_of(result.output.substr(result.output.rfind("\n\n") + 2)))
      log.add_figure(line);
  }
  const PartLog::Result jax =
      log.run({"JAX", {"python3", kit.path("jax_peer.py"), kit.path("switchfleet"), kit.backend()}, 50, true});
  for (const std::string& line : lines_of(jax.passed ? jax.output : "")) {
    if (line.starts_with("JAX")) log.add_figure(line);
  }
}

void commands(const Kit& kit, PartLog& log) {
  const std::string fridges = kit.scratch / "fridges";
  log.run({"generate", {kit.path("switchfleet"), "generate", "target", "--units", "100000", "--out", fridges}, 10});
  const std::string houses = kit.scratch / "houses";
  log.run({"generate houses",
           {kit.path("switchfleet"), "generate", "houses", "--units", "100000", "--days", "28", "--out", houses},
           10});
  const std::vector<std::pair<std::string, Command>> timed{
      {"demo", demo("1000")},
      {"demo, 10,000 units", demo("10000")},
      {"demo, 100,000 units", demo("100000")},
      {"demo, 1,000,000 units", demo("1000000")},
      {"run, examples/houses", {"run", kit.path("examples/houses")}},
      {"run, 100,000 fridges", {"run", fridges}},
      {"step, 100,000 fridges", {"step", fridges}},
      {"simulate, 100,000 houses, 28 d", {"simulate", houses}}};
  std::vector<std::string> backends{"cpu"};
  if (!kit.rehearses) backends.emplace_back("cuda");
  log.add_figure(fmt::format("{:30}{:>10}", "Seconds from start to exit", fmt::join(backends, "")));
  for (const auto& [name, arguments] : timed) {
    std::string figures = fmt::format("{:30}", name);
    for (const std::string& backend : backends) {
      const PartLog::Result result = log.run({name + " on " + backend, program(kit, arguments, backend), 30});
      figures += result.passed ? fmt::format("{:10.3f}", result.seconds) : fmt::format("{:>10}", "-");
    }
    log.add_figure(figures);
  }
}

/// A rehearsal runs the work without the tool, which needs a GPU.
Job under_tool(const Kit& kit, const std::string& name, const Command& tool, const Command& work, double seconds) {
  return kit.rehearses ? Job{name + ", without " + tool[0], work, seconds}
                       : Job{name, joined(tool, work), seconds, true};
}

void sanitizer(const Kit& kit, PartLog& log) {
  const Command suite{kit.path("gpu-tests"), test_filter(kit, {"On/BackendTest.Sweeps*", "On/BackendTest.Ranks*"})};
  const Command paths{kit.path("gpu-tests"), test_filter(kit, {"On/BackendTest.*PathSearch*"})};
  const Command thermostats{kit.path("gpu-tests"), test_filter(kit, {"On/BackendTest.Thermostats*"})};
  const Command step = program(kit, {"step", kit.scratch / "few"}, kit.backend());
  log.run({"generate", {kit.path("switchfleet"), "generate", "custom", "--out", kit.scratch / "few"}, 10});
  for (const auto& [tool, name, work] : {std::tuple{"memcheck", "a decision", step},
                                         {"memcheck", "the path search", paths},
                                         {"racecheck", "a decision", step},
                                         {"racecheck", "the path search", paths},
                                         {"synccheck", "a decision", step},
                                         {"racecheck", "thermostats", thermostats},
                                         {"memcheck", "sweeps, Thrust and cuBLAS", suite}}) {
    log.run(under_tool(kit, fmt::format("{} of {}", tool, name),
                       {"compute-sanitizer", "--tool", tool, "--error-exitcode", "1"}, work, 25));
  }
}

void profile(const Kit& kit, PartLog& log) {
  constexpr size_t kListed = 8;
  // The probe and the first decision's cold plan make about this many launches, and a warm step under a hundred.
  const Command warm_steps{"ncu", "--clock-control", "none", "--launch-skip", "600"};
  const Command work = program(kit, demo(kit.rehearses ? "10000" : "1000000"), kit.backend());
  const PartLog::Result times =
      log.run(under_tool(kit, "each launch's time",
                         joined(warm_steps, {"--launch-count", "300", "--metrics", "gpu__time_duration.sum",
                                             "--print-units", "base", "--csv"}),
                         work, 30));
  if (!times.passed || kit.rehearses) return;
  const std::vector<KernelTime> kernels = slowest_kernels(times.output);
  if (kernels.empty()) return log.fail("each launch's time", "ncu listed no kernel");
  for (const KernelTime& kernel : std::span(kernels).first(std::min(kernels.size(), kListed))) {
    log.add_figure(fmt::format("{:5.1f}% {:4} x {:7.1f} us  {:.90}", 100 * kernel.share, kernel.launches,
                               kernel.nanoseconds / kernel.launches / 1000, kernel.name));
  }
  const Command slowest{
      "ncu", "--clock-control", "none", "--set", "basic", "--kernel-name", kernels[0].function_name(), "--launch-skip",
      "100", "--launch-count",  "4"};
  log.run(under_tool(kit, "the slowest kernel", slowest, work, 30));
}

}  // namespace

std::span<const Part> all_parts() {
  static const std::vector<Part> parts{{"selftest", 20, selftest},   {"tests", 70, tests},
                                       {"agreement", 80, agreement}, {"benchmarks", 120, benchmarks},
                                       {"commands", 60, commands},   {"sanitizer", 60, sanitizer},
                                       {"profile", 45, profile}};
  return parts;
}

}  // namespace switchfleet::report

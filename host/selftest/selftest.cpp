#include "host/selftest/selftest.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/loop/loop.hpp"
#include "host/selftest/random_fleet.hpp"
#include "host/selftest/reference.hpp"
#include "switchfleet/error.hpp"
#include "switchfleet/generate.hpp"

namespace switchfleet {
namespace {

using MakeBackend = std::function<std::unique_ptr<Backend>()>;

double relative_error(std::span<const double> found, std::span<const double> expected) {
  double error = 0;
  double size = 0;
  for (size_t i = 0; i != found.size(); ++i) {
    error = std::isnan(found[i]) ? kInfinity : std::max(error, std::abs(found[i] - expected[i]));
    size = std::max(size, std::abs(expected[i]));
  }
  return error / size;
}

double sweep_error(const MakeBackend& make, const Options& options, double fading) {
  Dice dice(1);
  const Fleet fleet = random_fleet(dice, {1, 1, 2, 3, 3, 3, 3, 3, 3, 3, 3, 3, 10, 41, 131}, {.fading = fading});
  std::vector<double> on;
  for (const Unit& unit : fleet.units) on.push_back(!std::isnan(unit.power_kw) && dice.chance(0.5) ? 1 : 0);
  const Step step{.time = "", .price_per_kwh = 0.1};
  const ReferenceStep expected = reference_step(fleet, step, on);
  ResidentSimulator simulator(Model(fleet), options, {make(), ""});
  const Derivatives found = simulator.derivatives(step, on);
  simulator.advance(step, std::vector<std::uint8_t>(on.begin(), on.end()));
  return std::max({relative_error({&found.payoff, 1}, {&expected.derivatives.payoff, 1}),
                   relative_error(found.standard, expected.derivatives.standard),
                   relative_error(found.nonstandard, expected.derivatives.nonstandard),
                   relative_error(simulator.temperatures(), expected.end_temp_c)});
}

/// How far the decision, or its bound, falls short of the best of all subsets by the reference.
double optimum_error(const MakeBackend& make) {
  Dice dice(2);
  const Fleet fleet = random_fleet(dice, {4, 3, 2}, {.passive = 0});
  const Step step{.time = "", .min_kw = 30, .max_kw = 33};
  double best = -kInfinity;
  for (unsigned subset = 0; subset != 1U << fleet.units.size(); ++subset) {
    std::vector<double> on;
    double power = 0;
    for (const Unit& unit : fleet.units) power += unit.power_kw * on.emplace_back((subset >> on.size()) & 1);
    if (power >= step.min_kw && power <= step.max_kw)
      best = std::max(best, reference_step(fleet, step, on).derivatives.payoff);
  }
  const StepResult found = Loop(Model(fleet), {.gap = 0}, {make(), ""}).decide(Timeline{step});
  return relative_error(std::array{found.payoff, found.upper_bound.value_or(kInfinity)}, std::array{best, best});
}

/// Against one CPU thread, whose own sweeps and decisions the checks before these hold against the reference.
double day_error(const MakeBackend& make, Case day, const Options& options) {
  day.schedule.resize(4);
  const auto penalty = [&](std::unique_ptr<Backend> backend) {
    Loop loop(Model(day.fleet), options, {std::move(backend), ""});
    const Totals totals = run(loop, Timeline(day.schedule.begin(), day.schedule.end())).totals;
    return totals.missed_steps == 0 ? totals.penalty : kNotGiven;
  };
  return std::abs(penalty(make()) / penalty(make_cpu_backend(1, 128)) - 1);
}

Case with_limits_and_lockouts(Case day) {
  Dice dice(3);
  for (Unit& unit : day.fleet.units) {
    unit.power_kw = std::round(dice.between(50, 150)) / 10;
    unit.min_on_min = 20;
    unit.limit_high_c = 5.5;
  }
  return day;
}

std::vector<SelfCheck> run_checks(const MakeBackend& make) {
  std::vector<SelfCheck> checks;
  const auto check = [&](std::string name, double tolerance, const auto& measure) {
    SelfCheck& result = checks.emplace_back(SelfCheck{std::move(name), kInfinity, tolerance});
    try {
      result.error = measure();
    } catch (const std::runtime_error& error) {
      result.failure = error.what();
    }
  };
  for (const Precision precision : {Precision::kDouble, Precision::kSingle}) {
    for (const Integrator integrator : {Integrator::kRk4, Integrator::kExact, Integrator::kEuler}) {
      const bool euler = integrator == Integrator::kEuler;
      const Options options{.integrator = integrator, .substeps = euler ? 100 : 0, .precision = precision};
      for (const double fading : {0.0, 0.5}) {
        check(fmt::format("{} sweep, {}{}", name(integrator), name(precision), fading > 0 ? ", transients" : ""),
              euler                             ? 3e-2
              : precision == Precision::kSingle ? 1e-4
                                                : 2e-6,
              [&] { return sweep_error(make, options, fading); });
      }
    }
  }
  check("decision and bound against all subsets", 1e-6, [&] { return optimum_error(make); });
  const Case target = generate(FleetKind::kTarget, 60);
  check("one-shot day", 1e-6, [&] { return day_error(make, target, {.method = Method::kOneShot}); });
  check("certified day with rules", 1e-2,
        [&] { return day_error(make, generate(FleetKind::kCustom, 60), {.horizon = 3}); });
  check("certified day with limits and lockouts", 1e-2,
        [&] { return day_error(make, with_limits_and_lockouts(target), {.horizon = 3}); });
  return checks;
}

}  // namespace

std::vector<BackendReport> selftest(BackendKind wanted, int threads) {
  std::vector<BackendReport> reports;
  const auto examine = [&](std::string_view kind, const MakeBackend& make) {
    try {
      const std::unique_ptr<Backend> backend = make();
      reports.push_back({backend->name(), backend->description(), run_checks(make)});
    } catch (const MachineError& error) {
      reports.push_back({std::string(kind), error.what()});
    }
  };
  examine("cpu", [&] { return make_cpu_backend(threads); });
  for (int device = 0, devices = wanted != BackendKind::kCpu ? 1 : 0; device != devices; ++device) {
    examine("cuda", [&] {
      devices = cuda_device_count();
      return make_cuda_backend(device);
    });
  }
  return reports;
}

}  // namespace switchfleet

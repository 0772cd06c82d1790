#include "host/loop/gpu_probe.hpp"

#include <fmt/format.h>

#include <map>
#include <mutex>
#include <numeric>

#include "host/loop/loop.hpp"
#include "switchfleet/error.hpp"
#include "switchfleet/generate.hpp"

namespace switchfleet {
namespace {

using Answer = std::function<double(const std::shared_ptr<Backend>&)>;

/// By device and part: why it failed, or nothing.
struct Verdicts {
  std::mutex mutex;
  std::map<std::pair<int, std::string_view>, std::optional<std::string>> failures;
};

Verdicts& verdicts() {
  static Verdicts kept;
  return kept;
}

std::optional<std::string> failure_of(std::string_view part, const std::shared_ptr<Backend>& gpu, double tolerance,
                                      const Answer& answer) {
  const double expected = answer(make_cpu_backend(1));
  double found = kNotGiven;
  try {
    found = answer(gpu);
  } catch (const InputError&) {  // A wrong result can look like bad input.
  } catch (const MachineError& error) {
    return error.what();
  }
  if (std::abs(found - expected) <= tolerance * std::abs(expected)) return {};
  return fmt::format("the probe gave {} on the GPU and {} on the CPU, for {}; please send the output of selftest",
                     found, expected, part);
}

Answer first_payoff(size_t fridges, double min_off_min, const Options& options) {
  return [=](const std::shared_ptr<Backend>& backend) {
    Case day = generate(FleetKind::kTarget, fridges);
    for (Unit& unit : day.fleet.units) unit.min_off_min = min_off_min;
    const Timeline steps(day.schedule.begin(), day.schedule.end());
    return Loop(Model(day.fleet), options, {backend, ""}).decide(steps).payoff;
  };
}

/// A sum that depends on the order and the running totals of more keys than one block sorts.
double sorted_sum(Backend& backend) {
  constexpr size_t kItems = kItemsForABlock + 1;
  std::vector<double> keys(kItems);
  for (size_t i = 0; i != kItems; ++i) keys[i] = static_cast<double>(i * 7919 % kItems);
  const Buffer<double> key(backend, keys), sorted(backend, kItems), totals(backend, kItems);
  const Buffer<Index> count(backend, 1), places(backend, kItems);
  constexpr size_t kChosen = 6000;
  backend.sort_by_key(
      {kItems, key.data(), kChosen, key.data(), count.data(), places.data(), sorted.data(), totals.data()});
  const std::vector<double> found = download(backend, totals.data(), kChosen);
  return std::inner_product(found.begin(), found.end(), places.to_host().begin(), 0.0);
}

}  // namespace

void probe(const std::shared_ptr<Backend>& gpu, int device, const ProbeNeeds& needs) {
  const std::lock_guard turn(verdicts().mutex);
  const auto require = [&](std::string_view part, double tolerance, const Answer& answer) {
    auto& failures = verdicts().failures;
    if (!failures.contains({device, part})) failures[{device, part}] = failure_of(part, gpu, tolerance, answer);
    if (const std::optional<std::string>& failure = failures[{device, part}]) throw MachineError(*failure);
  };
  constexpr size_t kSeveralBlocks = 600;
  require("a small fleet", 1e-9, first_payoff(30, 0, {.horizon = 1, .gap = 0, .integrator = Integrator::kRk4}));
  if (needs.relaxed_plan) require("a plan", 1e-2, first_payoff(kSeveralBlocks, 0, {.horizon = 2}));
  if (needs.paths) require("paths", 1e-2, first_payoff(kSeveralBlocks, 20, {.horizon = 2}));
  if (needs.large_sort) require("Thrust's sort", 1e-12, [](const auto& backend) { return sorted_sum(*backend); });
  if (needs.matrix_products)
    require("cuBLAS", 1e-9, first_payoff(30, 0, {.horizon = 1, .gap = 0, .integrator = Integrator::kExact}));
}

void forget_probes() {
  const std::lock_guard turn(verdicts().mutex);
  verdicts().failures.clear();
}

}  // namespace switchfleet

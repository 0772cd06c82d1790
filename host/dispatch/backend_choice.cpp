#include "host/dispatch/backend_choice.hpp"

#include <fmt/format.h>
#include <omp.h>

#include <numeric>

#include "host/dispatch/device_needs.hpp"
#include "host/dispatch/engine.hpp"
#include "switchfleet/error.hpp"
#include "switchfleet/generate.hpp"

namespace switchfleet {
namespace {

/// A decision costs a GPU some 100 launches and their latency whatever its size, and a CPU thread a few microseconds
/// for each node. This is reckoned from those counts, and has not been timed on a GPU.
constexpr size_t kNodesForACpuThread = 2000;

/// Throws unless the CPU and the device give the same answer, to within a share of it.
void compare(std::string_view what, int device, double tolerance,
             const std::function<double(std::unique_ptr<Backend>)>& answer) {
  const double expected = answer(make_cpu_backend(1));
  double found = kNotGiven;
  try {
    found = answer(make_cuda_backend(device));
  } catch (const InputError&) {  // A wrong result can look like bad input.
  }
  if (std::abs(found - expected) <= tolerance * std::abs(expected)) return;
  throw MachineError(
      fmt::format("the probe gave {} on the GPU and {} on the CPU, for {}; please send the output of selftest", found,
                  expected, what));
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

/// Tries the parts of the back end that this fleet will use.
void probe(const Fleet& fleet, const Options& options, bool multiplies, int device) {
  const auto decision = [&](std::string_view what, const Case& day, const Options& own, double tolerance) {
    compare(what, device, tolerance, [&](std::unique_ptr<Backend> backend) {
      return Engine(day.fleet, own, lone_process(), {std::move(backend), ""}).decide(day.schedule).payoff;
    });
  };
  const Integrator integrator = multiplies ? Integrator::kExact : Integrator::kRk4;
  decision("a small fleet", generate(FleetKind::kTarget, 30), {.horizon = 1, .gap = 0, .integrator = integrator}, 1e-9);
  constexpr size_t kSeveralBlocks = 600;
  if (fleet.units.size() < kSeveralBlocks / 3) return;
  Case day = generate(FleetKind::kTarget, kSeveralBlocks);
  for (Unit& unit : day.fleet.units) unit.min_off_min = plans_paths(fleet, options) ? 20 : 0;
  decision("a plan", day, {.horizon = std::min(options.horizon == kUsualHorizon ? 2 : options.horizon, 2)}, 1e-2);
  if (fleet.units.size() > kItemsForABlock)
    compare("Thrust's sort", device, 1e-12, [](std::unique_ptr<Backend> backend) { return sorted_sum(*backend); });
}

std::unique_ptr<Backend> check_gpu(const Fleet& fleet, const Options& options, const Ranks& ranks) {
  std::unique_ptr<Backend> cuda = make_cuda_backend(ranks.index_on_machine());
  const Clusters clusters(fleet);
  bool multiplies = may_use_matrices(fleet, clusters, options);
  cuda->require_memory(device_bytes(fleet, clusters, options));
  try {
    if (multiplies) cuda->require_matrix_products();
  } catch (const MachineError&) {
    if (options.integrator == Integrator::kExact) throw;
    multiplies = false;
  }
  probe(fleet, options, multiplies, ranks.index_on_machine());
  return cuda;
}

}  // namespace

size_t least_nodes_for_gpu(const Options& options) {
  // Both counts heed the process's affinity.
  return kNodesForACpuThread *
         std::min(options.threads > 0 ? options.threads : omp_get_max_threads(), omp_get_num_procs());
}

ChosenBackend choose_backend(const Fleet& fleet, const Options& options, const Ranks& ranks) {
  if (options.backend == BackendKind::kCpu) return {make_cpu_backend(options.threads), "asked for"};
  const size_t least = least_nodes_for_gpu(options);
  if (options.backend == BackendKind::kAuto && fleet.units.size() < least && is_built_with_cuda()) {
    const size_t threads = least / kNodesForACpuThread;
    return {make_cpu_backend(options.threads),
            fmt::format("beside {} CPU thread{} a GPU should win from {} nodes, and this fleet has {}", threads,
                        threads == 1 ? "" : "s", least, fleet.units.size())};
  }
  try {
    std::unique_ptr<Backend> cuda = check_gpu(fleet, options, ranks);
    std::string reason = cuda->description() +
                         (options.backend == BackendKind::kCuda
                              ? ", asked for"
                              : fmt::format(" agrees with the CPU on a probe, and should win from {} nodes", least));
    return {std::move(cuda), std::move(reason)};
  } catch (const MachineError& error) {
    if (options.backend == BackendKind::kAuto) return {make_cpu_backend(options.threads), error.what()};
    throw MachineError(
        fmt::format("the cuda back end cannot be used: {}. The cpu back end needs no GPU", error.what()));
  }
}

std::optional<std::string> prefer_gpu(const Fleet& fleet, Options& options) {
  if (options.backend != BackendKind::kAuto) return {};
  try {
    check_gpu(fleet, options, lone_process());
    options.backend = BackendKind::kCuda;
    return {};
  } catch (const MachineError& error) {
    options.backend = BackendKind::kCpu;
    return error.what();
  }
}

}  // namespace switchfleet

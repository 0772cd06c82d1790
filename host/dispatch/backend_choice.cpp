#include "host/dispatch/backend_choice.hpp"

#include <fmt/format.h>
#include <omp.h>

#include "host/dispatch/device_needs.hpp"
#include "host/dispatch/gpu_probe.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

/// A decision costs a GPU some 100 launches and their latency whatever its size, and a CPU thread a few microseconds
/// for each node. This is reckoned from those counts, and has not been timed on a GPU.
constexpr size_t kNodesForACpuThread = 2000;

/// Starting the driver and probing take about this long, which the job must win back. It has not been timed either.
constexpr double kGpuStartSeconds = 0.5;
/// What one CPU thread spends on a node in a step, with and without a decision to make.
constexpr double kSecondsToDecide = 4e-7, kSecondsToSimulate = 2e-8;
/// A smaller fleet fills only a block or two, like the probe's small decision.
constexpr size_t kLeastNodesForAPlanProbe = 200;

/// It heeds the process's affinity.
size_t cpu_threads(const Options& options) {
  return std::min(options.threads > 0 ? options.threads : omp_get_max_threads(), omp_get_num_procs());
}

/// Why `auto` does not even try the GPU.
std::optional<std::string> reason_to_stay(size_t nodes, size_t steps, const Options& options) {
  const size_t threads = cpu_threads(options);
  if (nodes < least_nodes_for_gpu(options)) {
    return fmt::format("beside {} CPU thread{} a GPU should win from {} nodes, and this fleet has {}", threads,
                       threads == 1 ? "" : "s", least_nodes_for_gpu(options), nodes);
  }
  const double for_a_node = options.method == Method::kThermostat ? kSecondsToSimulate : kSecondsToDecide;
  if (for_a_node * static_cast<double>(nodes) * static_cast<double>(steps) <
      kGpuStartSeconds * static_cast<double>(threads))
    return fmt::format("the CPU should be done with {} step{} before a GPU has started", steps, steps == 1 ? "" : "s");
  return {};
}

std::shared_ptr<Backend> check_gpu(const Fleet& fleet, const Options& options, const Ranks& ranks) {
  const std::shared_ptr<Backend> cuda = make_cuda_backend(ranks.index_on_machine());
  const Clusters clusters(fleet);
  const bool plans =
      options.method == Method::kCertified && options.horizon != 1 && fleet.units.size() >= kLeastNodesForAPlanProbe;
  ProbeNeeds needs{.matrix_products = may_use_matrices(fleet, clusters, options),
                   .relaxed_plan = plans,
                   .paths = plans && plans_paths(fleet, options),
                   .large_sort = fleet.units.size() > kItemsForABlock};
  cuda->require_memory(device_bytes(fleet, clusters, options));
  try {
    if (needs.matrix_products) cuda->require_matrix_products();
  } catch (const MachineError&) {
    if (options.integrator == Integrator::kExact) throw;
    needs.matrix_products = false;
  }
  probe(cuda, ranks.index_on_machine(), needs);
  return cuda;
}

}  // namespace

size_t least_nodes_for_gpu(const Options& options) { return kNodesForACpuThread * cpu_threads(options); }

ChosenBackend choose_backend(const Fleet& fleet, const Options& options, const Ranks& ranks, size_t steps) {
  if (options.backend == BackendKind::kCpu) return {make_cpu_backend(options.threads), "asked for"};
  const size_t least = least_nodes_for_gpu(options);
  if (options.backend == BackendKind::kAuto && is_built_with_cuda()) {
    if (const std::optional<std::string> reason = reason_to_stay(fleet.units.size(), steps, options))
      return {make_cpu_backend(options.threads), *reason};
  }
  try {
    std::shared_ptr<Backend> cuda = check_gpu(fleet, options, ranks);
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

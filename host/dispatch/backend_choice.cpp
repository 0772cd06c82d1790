#include "host/dispatch/backend_choice.hpp"

#include <fmt/format.h>

#include <thread>

#include "host/dispatch/engine.hpp"
#include "switchfleet/error.hpp"
#include "switchfleet/generate.hpp"

namespace switchfleet {
namespace {

/// A decision costs a GPU some 100 launches and their latency whatever its size, and a CPU thread a few microseconds
/// for each node. This is reckoned from those counts, and has not been timed on a GPU.
constexpr size_t kNodesForACpuThread = 2000;

/// `auto` takes step matrices where a step is stiff. The steps are not known yet, so they are taken as long.
bool may_use_matrices(const Fleet& fleet, const Clusters& clusters, const Options& options) {
  constexpr double kLongStepHours = 1;
  if (options.integrator != Integrator::kAuto || options.substeps != 0) return options.integrator == Integrator::kExact;
  for (Index node = 0; node != fleet.units.size(); ++node) {
    double rate = fleet.units[node].leak_per_h;
    for (const Neighbour& neighbour : clusters.neighbours(node)) rate += 2 * neighbour.rate;
    if (is_stiff(rate * kLongStepHours)) return true;
  }
  return false;
}

/// A generous estimate of a run's peak, without building anything.
size_t bytes_needed(const Fleet& fleet, const Options& options) {
  const Clusters clusters(fleet);
  const bool certified = options.method == Method::kCertified;
  const size_t stages = options.horizon == kUsualHorizon ? 24 : options.horizon;
  const bool has_matrices = may_use_matrices(fleet, clusters, options);
  size_t entries = fleet.units.size() * (48 + (certified ? 10 * stages : 0)) + 6 * fleet.links.size();
  for (size_t cluster = 0; cluster != clusters.count(); ++cluster) {
    const size_t nodes = clusters.nodes(cluster).size();
    if (certified) entries += nodes * std::min<size_t>(nodes, kMaxBlockUnits);
    const bool sparse = nodes > kMaxPackNodes || clusters.is_cut(cluster);
    entries += nodes * (sparse ? 64 : has_matrices ? 5 * nodes : 0);
  }
  return entries * sizeof(double);
}

void probe(const Options& options, int device) {
  const Case tiny = generate(FleetKind::kTarget, 30);
  Options plain;
  plain.horizon = 1;
  plain.gap = 0;
  plain.integrator = options.integrator == Integrator::kExact ? Integrator::kExact : Integrator::kRk4;
  const auto payoff_on = [&](std::unique_ptr<Backend> backend) {
    return Engine(tiny.fleet, plain, lone_process(), {std::move(backend), ""}).decide(tiny.schedule).payoff;
  };
  const double expected = payoff_on(make_cpu_backend(1));
  double found = kNotGiven;
  try {
    found = payoff_on(make_cuda_backend(device));
  } catch (const InputError&) {  // A wrong result can look like bad input.
  }
  if (std::abs(found - expected) <= 1e-9 * std::abs(expected)) return;
  throw MachineError(fmt::format("the probe gave {} on the GPU and {} on the CPU; please send the output of selftest",
                                 found, expected));
}

}  // namespace

ChosenBackend choose_backend(const Fleet& fleet, const Options& options, const Ranks& ranks) {
  if (options.backend == BackendKind::kCpu) return {make_cpu_backend(options.threads), "asked for"};
  const size_t threads = options.threads > 0 ? options.threads : std::max(std::thread::hardware_concurrency(), 1U);
  const size_t least = kNodesForACpuThread * threads;
  if (options.backend == BackendKind::kAuto && fleet.units.size() < least && cuda_device_count() != 0) {
    return {make_cpu_backend(options.threads),
            fmt::format("beside {} CPU thread{} the GPU should win from {} nodes, and this fleet has {}", threads,
                        threads == 1 ? "" : "s", least, fleet.units.size())};
  }
  try {
    std::unique_ptr<Backend> cuda = make_cuda_backend(ranks.index_on_machine());
    if (options.integrator == Integrator::kExact) cuda->require_matrix_products();
    cuda->require_memory(bytes_needed(fleet, options));
    probe(options, ranks.index_on_machine());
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

void prefer_gpu(const Fleet& fleet, Options& options) {
  if (options.backend != BackendKind::kAuto) return;
  options.backend = BackendKind::kCuda;
  try {
    choose_backend(fleet, options, lone_process());
  } catch (const MachineError&) {  // `auto` meets the same fault, and says what it is.
    options.backend = BackendKind::kAuto;
  }
}

}  // namespace switchfleet

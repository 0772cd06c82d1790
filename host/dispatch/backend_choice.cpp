#include "host/dispatch/backend_choice.hpp"

#include <fmt/format.h>

#include "host/dispatch/engine.hpp"
#include "switchfleet/error.hpp"
#include "switchfleet/generate.hpp"

namespace switchfleet {
namespace {

/// A generous estimate of a run's peak, without building anything.
size_t bytes_needed(const Fleet& fleet, const Options& options) {
  const Clusters clusters(fleet);
  const bool certified = options.method == Method::kCertified;
  const size_t stages = options.horizon == kUsualHorizon ? 24 : options.horizon;
  size_t entries = fleet.units.size() * (48 + (certified ? 10 * stages : 0)) + 6 * fleet.links.size();
  for (size_t cluster = 0; cluster != clusters.count(); ++cluster) {
    const size_t nodes = clusters.nodes(cluster).size();
    if (certified) entries += nodes * std::min<size_t>(nodes, kMaxBlockUnits);
    const bool sparse = nodes > kMaxPackNodes || clusters.is_cut(cluster);
    entries += nodes * (sparse ? 64 : options.integrator == Integrator::kExact ? 5 * nodes : 0);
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
  try {
    std::unique_ptr<Backend> cuda = make_cuda_backend(ranks.index_on_machine());
    if (options.integrator == Integrator::kExact) cuda->require_matrix_products();
    cuda->require_memory(bytes_needed(fleet, options));
    probe(options, ranks.index_on_machine());
    std::string reason = cuda->description() +
                         (options.backend == BackendKind::kCuda ? ", asked for" : " agrees with the CPU on a probe");
    return {std::move(cuda), std::move(reason)};
  } catch (const MachineError& error) {
    if (options.backend == BackendKind::kAuto) return {make_cpu_backend(options.threads), error.what()};
    throw MachineError(
        fmt::format("the cuda back end cannot be used: {}. The cpu back end needs no GPU", error.what()));
  }
}

}  // namespace switchfleet

#include "host/loop/backend_choice.hpp"

#include <fmt/format.h>
#include <omp.h>

#include "host/loop/device_needs.hpp"
#include "host/loop/gpu_probe.hpp"
#include "host/model/validate.hpp"
#include "host/tuning.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

void refuse_undistributable(const Options& options, Ranks& ranks) {
  if (ranks.count() == 1) return;
  if (options.method != Method::kCertified && options.method != Method::kOneShot &&
      options.method != Method::kThermostat) {
    throw InputError(
        fmt::format("the {} method cannot be distributed over MPI ranks; run it in one process", name(options.method)));
  }
}

/// It heeds the process's affinity.
size_t cpu_threads(const Options& options) { return std::min(thread_count(options.threads), omp_get_num_procs()); }

/// Why `auto` does not even try the GPU.
std::optional<std::string> reason_to_stay(size_t nodes, size_t steps, const Options& options) {
  const size_t threads = cpu_threads(options);
  if (nodes < least_nodes_for_gpu(options)) {
    return fmt::format("beside {} CPU thread{} a GPU should win from {} nodes, and this fleet has {}", threads,
                       threads == 1 ? "" : "s", least_nodes_for_gpu(options), nodes);
  }
  const double for_a_node =
      options.method == Method::kThermostat ? tuning::kSecondsToSimulate : tuning::kSecondsToDecide;
  if (for_a_node * static_cast<double>(nodes) * static_cast<double>(steps) <
      tuning::kGpuStartSeconds * static_cast<double>(threads))
    return fmt::format("the CPU should be done with {} step{} before a GPU has started", steps, steps == 1 ? "" : "s");
  return {};
}

std::shared_ptr<Backend> check_gpu(const Model& model, const Options& options, const Ranks& ranks) {
  const std::shared_ptr<Backend> cuda = make_cuda_backend(ranks.index_on_machine());
  const bool plans =
      options.method == Method::kCertified && options.horizon != 1 && model.nodes() >= tuning::kLeastNodesForAPlanProbe;
  ProbeNeeds needs{.matrix_products = may_use_matrices(model, options),
                   .relaxed_plan = plans,
                   .paths = plans && plans_paths(model.fleet(), options),
                   .large_sort = model.nodes() > kItemsForABlock};
  cuda->require_memory(device_bytes(model, options));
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

size_t least_nodes_for_gpu(const Options& options) { return tuning::kNodesForACpuThread * cpu_threads(options); }

ChosenBackend choose_backend(const Model& model, const Options& given, const Workload& work, Ranks& ranks) {
  validate(given);
  Options options = given;
  if (!work.decides) options.method = Method::kThermostat;  // Which needs no more of a back end than a sweep.
  refuse_undistributable(options, ranks);
  if (options.backend == BackendKind::kCpu) return {make_cpu_backend(options.threads), "asked for"};
  const size_t least = least_nodes_for_gpu(options);
  if (options.backend == BackendKind::kAuto && is_built_with_cuda()) {
    if (const std::optional<std::string> reason = reason_to_stay(model.nodes(), work.steps, options))
      return {make_cpu_backend(options.threads), *reason};
  }
  try {
    std::shared_ptr<Backend> cuda = check_gpu(model, options, ranks);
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

std::optional<std::string> prefer_gpu(const Model& model, Options& options) {
  if (options.backend != BackendKind::kAuto) return {};
  try {
    check_gpu(model, options, lone_process());
    options.backend = BackendKind::kCuda;
    return {};
  } catch (const MachineError& error) {
    options.backend = BackendKind::kCpu;
    return error.what();
  }
}

}  // namespace switchfleet

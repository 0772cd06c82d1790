// Chooses the CPU or a GPU for a model and a job, and says why.
#pragma once

#include "host/model/model.hpp"
#include "host/resident/context.hpp"
#include "switchfleet/options.hpp"

namespace switchfleet {

/// What a back end will be asked for.
struct Workload {
  size_t steps = SIZE_MAX;  ///< By default there is no end in sight, as for a Dispatcher.
  bool decides = true;      ///< Otherwise it only simulates, whatever the options' method.
};

/// Takes the GPU only if it has what this fleet needs and a probe gives the CPU's answers on it. Otherwise kAuto takes
/// the CPU and says why, and kCuda throws MachineError. kCpu makes no CUDA call, and nor does kAuto if the fleet is too
/// small for a GPU, or if the job is too short to repay starting one. Throws InputError if the options are not valid.
ChosenBackend choose_backend(const Model& model, const Options& options, const Workload& work = {},
                             Ranks& ranks = lone_process());

/// Turns `auto` into `cuda` if a GPU can take this fleet, whatever its size. Otherwise it takes `cpu`, and says why.
std::optional<std::string> prefer_gpu(const Model& model, Options& options);

/// From this size, `auto` tries the GPU.
size_t least_nodes_for_gpu(const Options& options);

}  // namespace switchfleet

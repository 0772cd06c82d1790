// Chooses the CPU or a GPU for a fleet, and says why.
#pragma once

#include "host/model/ranks.hpp"
#include "kernels/backend.hpp"
#include "switchfleet/options.hpp"

namespace switchfleet {

/// For a job with no end in sight, such as a Dispatcher's.
inline constexpr size_t kEndlessSteps = SIZE_MAX;

/// Several engines may share one back end, from one thread at a time.
struct ChosenBackend {
  std::shared_ptr<Backend> backend;
  std::string reason;
};

/// Takes the GPU only if it has what this fleet needs and a tiny fleet gives the CPU's answers on it. Otherwise
/// kAuto takes the CPU and says why, and kCuda throws MachineError. kCpu makes no CUDA call, and nor does kAuto if the
/// fleet is too small for a GPU, or if the job's `steps` are too few to repay starting one.
ChosenBackend choose_backend(const Fleet& fleet, const Options& options, const Ranks& ranks, size_t steps);

/// Turns `auto` into `cuda` if a GPU can take this fleet, whatever its size. Otherwise it takes `cpu`, and says why.
std::optional<std::string> prefer_gpu(const Fleet& fleet, Options& options);

/// From this size, `auto` tries the GPU.
size_t least_nodes_for_gpu(const Options& options);

}  // namespace switchfleet

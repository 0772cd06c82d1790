#pragma once

#include <cuda_runtime.h>

namespace emulator {

inline constexpr unsigned kMostThreads = 1024;

/// Runs one block to its end. Returns false if some of its threads ended while others waited at a barrier.
bool run_block(const cudaLaunchConfig_t& config, unsigned block, const std::function<void()>& kernel);

}  // namespace emulator

// The thread groups that search a block on a GPU: one thread, or a warp. See SingleThread.
#pragma once

#include "kernels/cuda/device.cuh"

namespace switchfleet::cuda {

/// This keeps a thread under 50 million instructions, so that no display driver ends its kernel.
inline constexpr Index kMostSearchTerms = 1'000'000;
/// A warp shares the search of a larger block.
inline constexpr Index kMostUnitsForAThread = 16;

struct OneThread : SingleThread {
  static constexpr Index kMostTerms = kMostSearchTerms;
};

/// It is a whole CUDA block, with shared memory for a Sums from each thread.
struct OneWarp {
  static constexpr Index kSize = 32;
  static constexpr Index kMostTerms = kMostSearchTerms;

  [[nodiscard]] __device__ static Index place() { return threadIdx.x; }
  [[nodiscard]] __device__ static bool leads() { return threadIdx.x == 0; }
  [[nodiscard]] __device__ static Mask share(Mask units) { return units & (Mask{0x100000001} << threadIdx.x); }

  __device__ static void wait() { __syncthreads(); }
  __device__ static void unite(Mask& one, Mask& other) {
    Mask* masks = shared_memory<Mask>();
    masks[threadIdx.x] = one;
    masks[kSize + threadIdx.x] = other;
    wait();
    for (Index lane = 0; lane != kSize; ++lane) {
      one |= masks[lane];
      other |= masks[kSize + lane];
    }
    wait();
  }
  [[nodiscard]] __device__ static double total(double value) {
    auto* values = shared_memory<double>();
    values[threadIdx.x] = value;
    wait();
    double sum = 0;
    for (Index lane = 0; lane != kSize; ++lane) sum += values[lane];
    wait();
    return sum;
  }
  [[nodiscard]] __device__ static double first(double value) {
    if (leads()) *shared_memory<double>() = value;
    wait();
    value = *shared_memory<double>();
    wait();
    return value;
  }
};

}  // namespace switchfleet::cuda

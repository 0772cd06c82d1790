// Small kernels with a fault that can be switched on, to prove that the emulator catches it.
#pragma once

#include "kernels/cuda/device.cuh"

namespace switchfleet::cuda {

inline constexpr unsigned kPlantedThreads = 32;

__global__ inline void rotate_kernel(double* out, bool with_barrier, unsigned past_the_end) {
  auto* values = shared_memory<double>();
  values[threadIdx.x] = threadIdx.x;
  if (with_barrier) __syncthreads();
  out[threadIdx.x + past_the_end] = values[(threadIdx.x + 1) % kPlantedThreads];
}

/// A stream and memory of its own, outside any back end.
struct Bench {
  Bench() {
    check(cudaStreamCreateWithFlags(&stream.handle, 0), "cudaStreamCreate");
    check(cudaMalloc(reinterpret_cast<void**>(&memory), sizeof host), "cudaMalloc");
  }
  Bench(const Bench&) = delete;
  Bench& operator=(const Bench&) = delete;
  ~Bench() {
    cudaFree(memory);
    cudaStreamDestroy(stream.handle);
  }

  void fetch() {
    check(cudaMemcpyAsync(host.data(), memory, sizeof host, cudaMemcpyDeviceToHost, stream.handle), "cudaMemcpyAsync");
  }
  void rotate(bool with_barrier, unsigned past_the_end, size_t shared_bytes = kPlantedThreads * sizeof(double)) {
    stream.launch(rotate_kernel, {1, kPlantedThreads, shared_bytes}, memory, with_barrier, past_the_end);
    fetch();
  }

  Stream stream;
  double* memory = nullptr;
  std::array<double, kPlantedThreads> host{};
};

}  // namespace switchfleet::cuda

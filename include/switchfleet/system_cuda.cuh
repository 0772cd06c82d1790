// Batches of small systems on a GPU. Include this from a file that nvcc compiles; no other header needs CUDA.
#pragma once

#include <cuda_runtime.h>

#include <memory>
#include <string>

#include "switchfleet/detail/system_sweep.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace detail {

inline constexpr unsigned kSystemThreads = 64;

struct BlockTeam {
  template <class Item>
  __device__ void each(size_t count, const Item& item) const {
    for (size_t i = threadIdx.x; i < count; i += blockDim.x) item(i);
    __syncthreads();
  }
};

/// A block takes one system through its whole horizon, with a thread for each component or decision.
template <class Model>
__global__ void __launch_bounds__(kSystemThreads, 1)
    system_sweep_kernel(const __grid_constant__ Model model, Readers readers, SweepMemory memory, Horizon horizon,
                        double* work) {
  make_sweep(model, readers, memory, horizon, work + blockIdx.x * memory.size()).run(BlockTeam{}, true);
}

inline void check_cuda(cudaError_t status) {
  if (status != cudaSuccess) throw MachineError(std::string("the GPU failed: ") + cudaGetErrorName(status));
}

/// Null for no values.
template <class T>
auto copy_to_device(const std::vector<T>& values, cudaStream_t stream) {
  void* memory = nullptr;
  if (!values.empty()) check_cuda(cudaMalloc(&memory, values.size() * sizeof(T)));
  std::unique_ptr<T, decltype(&cudaFree)> copy(static_cast<T*>(memory), cudaFree);
  if (copy)
    check_cuda(cudaMemcpyAsync(memory, values.data(), values.size() * sizeof(T), cudaMemcpyHostToDevice, stream));
  return copy;
}

}  // namespace detail

/// System::differentiate for each start with its decision. The model is copied to the device byte for byte, so it
/// holds its parameters by value, and its functions are marked SWITCHFLEET_HD.
template <class Model>
std::vector<Trajectory> differentiate_on_cuda(const Model& model, const Horizon& horizon,
                                              std::span<const std::vector<double>> starts,
                                              std::span<const std::vector<double>> decisions) {
  static_assert(std::is_trivially_copyable_v<Model> && !detail::HasPullBack<Model>);
  using detail::check_cuda;
  if (starts.size() != decisions.size())
    throw InputError("there are not as many decisions as starts; give one for each");
  if (starts.empty()) return {};
  const detail::SweepMemory memory = detail::plan_sweep(model.states(), model.decisions(), horizon);
  std::vector<double> work(starts.size() * memory.size());
  for (std::size_t i = 0; i != starts.size(); ++i)
    detail::load_sweep(memory, starts[i], decisions[i], detail::TakesFractions<Model>, &work[i * memory.size()]);

  cudaLaunchConfig_t config{};
  config.gridDim = dim3(static_cast<unsigned>(starts.size()));
  config.blockDim = dim3(detail::kSystemThreads);
  check_cuda(cudaStreamCreateWithFlags(&config.stream, cudaStreamNonBlocking));
  const std::unique_ptr<CUstream_st, decltype(&cudaStreamDestroy)> stream(config.stream, cudaStreamDestroy);
  const detail::ReaderLists lists = detail::readers_of(model);
  const auto start = detail::copy_to_device(lists.start, config.stream);
  const auto component = detail::copy_to_device(lists.component, config.stream);
  const auto on_device = detail::copy_to_device(work, config.stream);
  check_cuda(cudaLaunchKernelEx(&config, detail::system_sweep_kernel<Model>, model,
                                detail::Readers{start.get(), component.get()}, memory, horizon, on_device.get()));
  check_cuda(cudaMemcpyAsync(work.data(), on_device.get(), work.size() * sizeof(double), cudaMemcpyDeviceToHost,
                             config.stream));
  check_cuda(cudaStreamSynchronize(config.stream));

  std::vector<Trajectory> results;
  for (std::size_t i = 0; i != starts.size(); ++i)
    results.push_back(detail::read_sweep(memory, &work[i * memory.size()], true, detail::TakesFractions<Model>));
  return results;
}

}  // namespace switchfleet

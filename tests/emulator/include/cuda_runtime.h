// The part of CUDA that switchfleet uses, for a host compiler. Each CUDA thread runs as a fiber.
#pragma once

#include <array>
#include <cstddef>
#include <functional>
#include <span>

// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming,modernize-avoid-c-arrays): CUDA's own names.
#define __global__
#define __device__
#define __host__
#define __shared__
#define __forceinline__ inline
#define __grid_constant__
#define __launch_bounds__(...)

struct dim3 {
  dim3(unsigned x = 1, unsigned y = 1, unsigned z = 1) : x(x), y(y), z(z) {}  // NOLINT(google-explicit-constructor)
  unsigned x, y, z;
};

enum cudaError_t {
  cudaSuccess = 0,
  cudaErrorInvalidValue = 1,
  cudaErrorMemoryAllocation = 2,
  cudaErrorInvalidConfiguration = 9,
  cudaErrorStubLibrary = 34,
  cudaErrorInsufficientDriver = 35,
  cudaErrorNoDevice = 100,
  cudaErrorNoKernelImageForDevice = 209,
  cudaErrorUnsupportedPtxVersion = 222,
  cudaErrorIllegalAddress = 700,
  cudaErrorLaunchFailure = 719,
};
enum cudaMemcpyKind { cudaMemcpyHostToDevice = 1, cudaMemcpyDeviceToHost, cudaMemcpyDeviceToDevice };
inline constexpr unsigned cudaStreamNonBlocking = 1;
using cudaStream_t = struct CUstream_st*;

struct cudaDeviceProp {
  char name[256];
  std::size_t totalGlobalMem;
  int major, minor;
};

struct cudaLaunchConfig_t {
  dim3 gridDim, blockDim;
  std::size_t dynamicSmemBytes;
  cudaStream_t stream;
};

/// Each reads the running fiber's own value, in code that the sanitizers do not watch.
struct BuiltIn {
  struct Axis {
    operator unsigned() const;  // NOLINT(google-explicit-constructor)
    int which;
  } x;
};
inline constexpr BuiltIn threadIdx{{0}}, blockIdx{{1}}, blockDim{{2}}, gridDim{{3}};

cudaError_t cudaGetDeviceCount(int* count);
cudaError_t cudaGetDevice(int* device);
cudaError_t cudaSetDevice(int device);
cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int device);
cudaError_t cudaMemGetInfo(std::size_t* available, std::size_t* total);
cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned flags);
cudaError_t cudaStreamDestroy(cudaStream_t stream);
cudaError_t cudaStreamSynchronize(cudaStream_t stream);
cudaError_t cudaMalloc(void** memory, std::size_t bytes);
cudaError_t cudaFree(void* memory);
cudaError_t cudaMallocHost(void** memory, std::size_t bytes);
cudaError_t cudaFreeHost(void* memory);
cudaError_t cudaMemsetAsync(void* memory, int value, std::size_t bytes, cudaStream_t stream);
cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind, cudaStream_t stream);
cudaError_t cudaGetLastError();
const char* cudaGetErrorName(cudaError_t status);
void __syncthreads();
/// Blocks run one after another.
inline void __threadfence() {}
inline unsigned atomicAdd(unsigned* value, unsigned more) { return (*value += more) - more; }
// NOLINTNEXTLINE(readability-non-const-parameter): the builtin writes to it.
inline void atomicMin(int* value, int other) {
  int seen = __atomic_load_n(value, __ATOMIC_RELAXED);
  while (other < seen && !__atomic_compare_exchange_n(value, &seen, other, true, __ATOMIC_RELAXED, __ATOMIC_RELAXED)) {
  }
}
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming,modernize-avoid-c-arrays)

namespace emulator {

cudaError_t launch(const cudaLaunchConfig_t& config, std::span<const std::span<const std::byte>> arguments,
                   const std::function<void()>& kernel);

}  // namespace emulator

template <class... Parameters, class... Arguments>
// NOLINTNEXTLINE(readability-identifier-naming): CUDA's own name.
cudaError_t cudaLaunchKernelEx(const cudaLaunchConfig_t* config, void (*kernel)(Parameters...),
                               Arguments&&... arguments) {
  return [&](Parameters... copies) {
#if __has_builtin(__builtin_clear_padding)
    (__builtin_clear_padding(&copies), ...);  // Padding may hold an old host pointer.
#endif
    const std::array<std::span<const std::byte>, sizeof...(copies)> bytes{std::as_bytes(std::span(&copies, 1))...};
    return emulator::launch(*config, bytes, [&] { kernel(copies...); });
  }(std::forward<Arguments>(arguments)...);
}

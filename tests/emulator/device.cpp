#include "tests/emulator/device.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <map>
#include <set>
#include <utility>

#include "tests/emulator/fibers.hpp"

namespace {

constexpr std::size_t kSharedBytes = std::size_t{48} << 10;
constexpr std::size_t kGuardBytes = 256;

}  // namespace

namespace switchfleet::cuda {
alignas(256) double shared_storage[(kSharedBytes + kGuardBytes) / sizeof(double)];  // NOLINT(modernize-avoid-c-arrays)
}

namespace emulator {
namespace {

constexpr std::size_t kMemoryBytes = std::size_t{8} << 30;
constexpr std::size_t kArgumentBytes = 4096;
/// As a number this is NaN, and as an index it is far out of range.
constexpr int kGarbage = 0xff;
constexpr char kGuard = 0x5a;

struct Device {
  int current = 0;
  std::map<const char*, std::size_t> memory;  ///< Each allocation lies between two guards.
  std::set<cudaStream_t> streams;
  cudaError_t stuck = cudaSuccess;
  cudaError_t last = cudaSuccess;  ///< Of a call that found no driver or no device, until it is asked for.
  std::set<cudaStream_t> busy;     ///< The streams that have been given work since they were waited for.
  Counts counts;
};

Device& device() {
  static auto* const state = new Device;
  return *state;
}

std::string_view fault() {
  const char* name = std::getenv(kFaultVariable);
  return name != nullptr ? name : "";
}

cudaError_t enter() {
  ++device().counts.calls;
  if (has_fault("no-driver")) return device().last = cudaErrorInsufficientDriver;
  if (has_fault("no-device")) return device().last = cudaErrorNoDevice;
  return device().stuck;
}

bool is_device_memory(Region region) {
  const auto* first = static_cast<const char*>(region.first);
  const auto next = device().memory.upper_bound(first);
  return next != device().memory.begin() && first + region.bytes <= std::prev(next)->first + std::prev(next)->second;
}

/// Any mapped address in the range where Linux puts heaps, stacks and programs.
bool is_host_pointer(std::span<const std::byte> word) {
  char* pointer = nullptr;
  std::memcpy(&pointer, word.data(), sizeof pointer);
  const auto address = reinterpret_cast<std::uintptr_t>(pointer);
  unsigned char resident = 0;
  return address >= 0x5000'0000'0000 && address < 0x8000'0000'0000 && !is_device_memory({pointer, 0}) &&
         mincore(pointer - address % 4096, 1, &resident) == 0;
}

void set_guard(char* guard) { std::memset(guard, kGuard, kGuardBytes); }

bool is_intact(const char* guard) {
  return std::all_of(guard, guard + kGuardBytes, [](char c) { return c == kGuard; });
}

void run_grid(const cudaLaunchConfig_t& config, const std::function<void()>& kernel) {
  auto* shared = reinterpret_cast<char*>(switchfleet::cuda::shared_storage);
  set_guard(shared + config.dynamicSmemBytes);
  // Last to first, so that nothing can come to rely on the order of blocks.
  for (unsigned block = config.gridDim.x; block-- != 0;) {
    std::memset(shared, kGarbage, config.dynamicSmemBytes);
    if (!run_block(config, block, kernel)) device().stuck = cudaErrorLaunchFailure;
  }
  const auto overran = [](const auto& entry) {
    return !is_intact(entry.first - kGuardBytes) || !is_intact(entry.first + entry.second);
  };
  if (!is_intact(shared + config.dynamicSmemBytes) ||
      std::any_of(device().memory.begin(), device().memory.end(), overran)) {
    device().stuck = cudaErrorIllegalAddress;
  }
}

}  // namespace

bool has_fault(std::string_view name) { return fault() == name; }
Counts& counts() { return device().counts; }
void reset() {
  device().stuck = device().last = cudaSuccess;
  device().counts = {};
}

void* on_host(Region region) { return is_device_memory(region) ? const_cast<void*>(region.first) : nullptr; }

cudaError_t on_device(cudaStream_t stream, std::initializer_list<Region> regions, const std::function<void()>& work) {
  if (const cudaError_t status = enter(); status != cudaSuccess) return status;
  if (!device().streams.contains(stream) || !std::all_of(regions.begin(), regions.end(), is_device_memory))
    return cudaErrorInvalidValue;
  device().busy.insert(stream);
  work();
  return cudaSuccess;
}

/// As on a GPU, a fault inside the kernel shows in a later call.
cudaError_t launch(const cudaLaunchConfig_t& config, std::span<const std::span<const std::byte>> arguments,
                   const std::function<void()>& kernel) {
  if (has_fault("no-image")) return cudaErrorNoKernelImageForDevice;
  const dim3 grid = config.gridDim;
  const dim3 block = config.blockDim;
  if (block.x == 0 || block.x > kMostThreads || grid.x == 0 || grid.x > 0x7fffffffU ||
      block.y * block.z * grid.y * grid.z != 1)
    return cudaErrorInvalidConfiguration;
  std::size_t bytes = 0;
  for (const std::span<const std::byte> argument : arguments) {
    bytes += argument.size();
    for (std::size_t at = 0; at + sizeof(void*) <= argument.size(); at += sizeof(void*)) {
      if (is_host_pointer(argument.subspan(at))) return cudaErrorIllegalAddress;
    }
  }
  if (config.dynamicSmemBytes > kSharedBytes || bytes > kArgumentBytes) return cudaErrorInvalidValue;
  return on_device(config.stream, {}, [&] {
    constexpr std::string_view kLost = "lost-after-";
    const bool lost =
        fault().starts_with(kLost) && counts().launches >= std::strtoull(fault().data() + kLost.size(), nullptr, 10);
    ++counts().launches;
    if (lost) device().stuck = cudaErrorLaunchFailure;
    if (!lost) run_grid(config, kernel);
  });
}

}  // namespace emulator

using emulator::device;
using emulator::enter;
using emulator::has_fault;

// NOLINTBEGIN(readability-identifier-naming): CUDA's own names.
cudaError_t cudaGetDeviceCount(int* count) {
  const cudaError_t status = enter();
  if (status == cudaSuccess) *count = 1;
  return status;
}

cudaError_t cudaGetDevice(int* index) {
  *index = device().current;
  return cudaSuccess;
}
/// Device 1 is only there to be the caller's.
cudaError_t cudaSetDevice(int index) {
  device().current = index;
  return index <= 1 ? enter() : cudaErrorInvalidValue;
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int index) {
  *properties = {"CUDA emulated on the CPU, not a GPU", emulator::kMemoryBytes, 0, 0};
  return cudaSetDevice(index);
}

cudaError_t cudaMemGetInfo(std::size_t* available, std::size_t* total) {
  *total = emulator::kMemoryBytes;
  *available = has_fault("no-memory") ? 0 : *total;
  return enter();
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned /*flags*/) {
  *stream = reinterpret_cast<cudaStream_t>(new char);
  device().streams.insert(*stream);
  ++device().counts.streams;
  return enter();
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  if (device().streams.erase(stream) == 0) return cudaErrorInvalidValue;
  device().busy.erase(stream);
  delete reinterpret_cast<char*>(stream);
  return enter();
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
  ++device().counts.waits;
  device().busy.erase(stream);
  return device().streams.contains(stream) ? enter() : cudaErrorInvalidValue;
}

cudaError_t cudaMalloc(void** memory, std::size_t bytes) {
  if (const cudaError_t status = enter(); status != cudaSuccess) return status;
  if (has_fault("no-memory") || bytes > emulator::kMemoryBytes) return cudaErrorMemoryAllocation;
  char* first =
      static_cast<char*>(std::aligned_alloc(kGuardBytes, (bytes / kGuardBytes + 3) * kGuardBytes)) + kGuardBytes;
  std::memset(first, emulator::kGarbage, bytes);
  emulator::set_guard(first - kGuardBytes);
  emulator::set_guard(first + bytes);
  device().memory[first] = bytes;
  ++device().counts.allocations;
  *memory = first;
  return cudaSuccess;
}

cudaError_t cudaFree(void* memory) {
  device().counts.early_frees += device().busy.size();
  if (memory != nullptr && device().memory.erase(static_cast<char*>(memory)) == 0)
    return device().stuck = cudaErrorInvalidValue;
  if (memory != nullptr) std::free(static_cast<char*>(memory) - kGuardBytes);
  return enter();
}

cudaError_t cudaMallocHost(void** memory, std::size_t bytes) {
  if (const cudaError_t status = enter(); status != cudaSuccess) return status;
  *memory = std::malloc(bytes);
  return cudaSuccess;
}

cudaError_t cudaFreeHost(void* memory) {
  device().counts.early_frees += device().busy.size();
  std::free(memory);
  return cudaSuccess;
}

cudaError_t cudaMemsetAsync(void* memory, int value, std::size_t bytes, cudaStream_t stream) {
  return emulator::on_device(stream, {{memory, bytes}}, [&] { std::memset(memory, value, bytes); });
}

cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind, cudaStream_t stream) {
  if (bytes == 0) return enter();
  if (emulator::is_device_memory({to, bytes}) != (kind != cudaMemcpyDeviceToHost) ||
      emulator::is_device_memory({from, bytes}) != (kind != cudaMemcpyHostToDevice)) {
    return cudaErrorInvalidValue;
  }
  if (kind == cudaMemcpyDeviceToHost) device().counts.bytes_down += bytes;
  return emulator::on_device(stream, {}, [&] {
    std::memcpy(to, from, bytes);
    // A flipped bit high in the first number of every batch of reductions.
    if (kind == cudaMemcpyDeviceToHost && bytes != 0 && bytes % (4 * sizeof(double)) == 0 && has_fault("wrong-answer"))
      static_cast<char*>(to)[4] ^= 1;
  });
}

cudaError_t cudaGetLastError() {
  return device().stuck != cudaSuccess ? device().stuck : std::exchange(device().last, cudaSuccess);
}

const char* cudaGetErrorName(cudaError_t status) {
  switch (status) {
    case cudaSuccess:
      return "cudaSuccess";
    case cudaErrorMemoryAllocation:
      return "cudaErrorMemoryAllocation";
    case cudaErrorInvalidConfiguration:
      return "cudaErrorInvalidConfiguration";
    case cudaErrorInsufficientDriver:
      return "cudaErrorInsufficientDriver";
    case cudaErrorNoDevice:
      return "cudaErrorNoDevice";
    case cudaErrorNoKernelImageForDevice:
      return "cudaErrorNoKernelImageForDevice";
    case cudaErrorIllegalAddress:
      return "cudaErrorIllegalAddress";
    case cudaErrorLaunchFailure:
      return "cudaErrorLaunchFailure";
    default:
      return "cudaErrorInvalidValue";
  }
}
// NOLINTEND(readability-identifier-naming)

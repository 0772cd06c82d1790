// The calls of cudart that nvcc's objects and Thrust make. Each takes effect at once.
#include "tests/ptx/runtime.hpp"

#include <cuda_runtime_api.h>
#include <cxxabi.h>

#include <cstdlib>
#include <cstring>
#include <iostream>
#include <utility>

#include "switchfleet/result.hpp"
#include "tests/emulator/device.hpp"
#include "tests/ptx/device_memory.hpp"
#include "tests/ptx/grid.hpp"

namespace ptx {
namespace {

constexpr std::size_t kMemoryBytes = std::size_t{8} << 30;
constexpr int kSharedBytes = 48 << 10;
constexpr int kArchitecture = 75;

struct Runtime {
  std::deque<Module> modules;
  std::deque<KernelUse> uses;
  std::map<const void*, KernelUse*> by_stub;
  std::vector<cudaLaunchConfig_t> pushed;
  cudaError_t stuck = cudaSuccess;
  emulator::Counts counts;
  Executed executed;  ///< Summed over the launches.
  std::map<void*, std::size_t> held;
};

Runtime& runtime() {
  static auto* const state = new Runtime;
  return *state;
}

Word address_of(const void* pointer) { return reinterpret_cast<Word>(pointer); }
bool is_on_device(const void* pointer) { return space_of(address_of(pointer)) == Space::kGlobal; }

/// As on a GPU, a fault makes every later call fail.
template <class Work>
cudaError_t guarded(std::string_view where, const Work& work) {
  try {
    if (runtime().stuck == cudaSuccess) work();
  } catch (const Fault& fault) {
    std::cerr << "switchfleet-ptx: " << fault.what() << ", in " << where << '\n';
    runtime().stuck = cudaErrorLaunchFailure;
  }
  return runtime().stuck;
}

cudaError_t launch(KernelUse& use, dim3 grid, dim3 block, void** arguments, std::size_t shared_bytes) {
  return guarded(use.name, [&] {
    const Kernel& kernel = use.module->kernel(use.symbol);
    if (grid.x == 0 || block.x == 0 || grid.y * grid.z * block.y * block.z != 1 || block.x > kernel.most_threads ||
        kernel.shared_bytes + shared_bytes > kSharedBytes) {
      throw Fault("a launch has a shape that no GPU takes");
    }
    ++use.launches;
    ++runtime().counts.launches;
    const Executed executed = run_grid(kernel, {grid.x, block.x, shared_bytes, arguments});
    use.longest_thread = std::max(use.longest_thread, executed.longest_thread);
    use.serial += executed.longest_thread;
    use.fp64 += executed.fp64;
    Executed& total = runtime().executed;
    total = {total.longest_thread + executed.longest_thread, total.all + executed.all, total.fp64 + executed.fp64};
  });
}

void report() {
  std::cerr << "most bytes held " << runtime().counts.most_bytes_held << '\n';
  for (const KernelUse& use : runtime().uses)
    std::cerr << "launches " << use.launches << " longest " << use.longest_thread << " serial " << use.serial
              << " fp64 " << use.fp64 << ' ' << use.name << '\n';
}

}  // namespace

std::deque<KernelUse>& kernel_uses() { return runtime().uses; }

}  // namespace ptx

using ptx::guarded;
using ptx::runtime;

namespace switchfleet::cuda {

DeviceCounts with_instructions(DeviceCounts counts) {
  counts.serial_instructions = static_cast<std::int64_t>(runtime().executed.longest_thread);
  counts.instructions = static_cast<std::int64_t>(runtime().executed.all);
  counts.fp64_instructions = static_cast<std::int64_t>(runtime().executed.fp64);
  return counts;
}

}  // namespace switchfleet::cuda

namespace emulator {

bool has_fault(std::string_view /*name*/) { return false; }
Counts& counts() { return runtime().counts; }
void* on_host(Region region) { return ptx::device_memory().at(ptx::address_of(region.first), region.bytes); }
cudaError_t on_device(cudaStream_t /*stream*/, std::initializer_list<Region> regions,
                      const std::function<void()>& work) {
  return guarded("a library call", [&] {
    std::ranges::for_each(regions, on_host);
    work();
  });
}

}  // namespace emulator

// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming,readability-inconsistent-declaration-parameter-name)
extern "C" {

void** __cudaRegisterFatBinary(void* wrapper) {
  if (runtime().modules.empty() && std::getenv(ptx::kReportVariable) != nullptr) std::atexit(ptx::report);
  return reinterpret_cast<void**>(&runtime().modules.emplace_back(ptx::Module::in_fat_binary(wrapper)));
}
void __cudaRegisterFatBinaryEnd(void** /*module*/) {}
void __cudaUnregisterFatBinary(void** /*module*/) {}
void __cudaRegisterVar() {}

void __cudaRegisterFunction(void** module, const char* stub, char* /*device_stub*/, const char* symbol) {
  const std::unique_ptr<char, decltype(&std::free)> name(abi::__cxa_demangle(symbol, nullptr, nullptr, nullptr),
                                                         std::free);
  if (runtime().by_stub.contains(stub)) return;
  runtime().uses.push_back({reinterpret_cast<ptx::Module*>(module), symbol, name ? name.get() : symbol});
  runtime().by_stub[stub] = &runtime().uses.back();
}

cudaError_t __cudaGetKernel(const void** kernel, const void* stub) {
  *kernel = stub;
  return cudaSuccess;
}

unsigned __cudaPushCallConfiguration(dim3 grid, dim3 block, std::size_t shared_bytes, cudaStream_t stream) {
  runtime().pushed.push_back({grid, block, shared_bytes, stream});
  return 0;
}

cudaError_t __cudaPopCallConfiguration(dim3* grid, dim3* block, std::size_t* shared_bytes, cudaStream_t* stream) {
  const cudaLaunchConfig_t config = runtime().pushed.back();
  runtime().pushed.pop_back();
  std::tie(*grid, *block, *shared_bytes, *stream) =
      std::tie(config.gridDim, config.blockDim, config.dynamicSmemBytes, config.stream);
  return cudaSuccess;
}

cudaError_t cudaLaunchKernel(const void* stub, dim3 grid, dim3 block, void** arguments, std::size_t shared_bytes,
                             cudaStream_t /*stream*/) {
  return ptx::launch(*runtime().by_stub.at(stub), grid, block, arguments, shared_bytes);
}
cudaError_t __cudaLaunchKernel(const void* stub, dim3 grid, dim3 block, void** arguments, std::size_t shared_bytes,
                               cudaStream_t stream) {
  return cudaLaunchKernel(stub, grid, block, arguments, shared_bytes, stream);
}
cudaError_t cudaLaunchKernelExC(const cudaLaunchConfig_t* config, const void* stub, void** arguments) {
  return cudaLaunchKernel(stub, config->gridDim, config->blockDim, arguments, config->dynamicSmemBytes, config->stream);
}

cudaError_t cudaGetDeviceCount(int* count) {
  *count = 1;
  return cudaSuccess;
}
cudaError_t cudaGetDevice(int* device) {
  *device = 0;
  return cudaSuccess;
}
cudaError_t cudaSetDevice(int device) { return device == 0 ? runtime().stuck : cudaErrorInvalidDevice; }

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int /*device*/) {
  *properties = {"nvcc's PTX run on the CPU, not a GPU"};
  properties->totalGlobalMem = ptx::kMemoryBytes;
  properties->major = ptx::kArchitecture / 10;
  properties->minor = ptx::kArchitecture % 10;
  return cudaSuccess;
}

cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr attribute, int /*device*/) {
  static const std::map<cudaDeviceAttr, int> facts{{cudaDevAttrMultiProcessorCount, 40},
                                                   {cudaDevAttrMaxGridDimX, 0x7fffffff},
                                                   {cudaDevAttrMaxSharedMemoryPerBlock, ptx::kSharedBytes},
                                                   {cudaDevAttrComputeCapabilityMajor, ptx::kArchitecture / 10},
                                                   {cudaDevAttrComputeCapabilityMinor, ptx::kArchitecture % 10}};
  if (!facts.contains(attribute)) return cudaErrorInvalidValue;
  *value = facts.at(attribute);
  return cudaSuccess;
}

cudaError_t cudaFuncGetAttributes(cudaFuncAttributes* attributes, const void* /*stub*/) {
  *attributes = {};
  attributes->ptxVersion = attributes->binaryVersion = ptx::kArchitecture;
  return cudaSuccess;
}

cudaError_t cudaOccupancyMaxActiveBlocksPerMultiprocessorWithFlags(int* blocks, const void* /*stub*/, int /*threads*/,
                                                                   std::size_t /*shared_bytes*/, unsigned /*flags*/) {
  *blocks = 2;
  return cudaSuccess;
}

cudaError_t cudaGetLastError() { return runtime().stuck; }
cudaError_t cudaPeekAtLastError() { return runtime().stuck; }
const char* cudaGetErrorName(cudaError_t status) {
  return status == cudaErrorMemoryAllocation ? "cudaErrorMemoryAllocation"
         : status == cudaErrorLaunchFailure  ? "cudaErrorLaunchFailure"
                                             : "cudaErrorInvalidValue";
}
const char* cudaGetErrorString(cudaError_t status) { return cudaGetErrorName(status); }

cudaError_t cudaMemGetInfo(std::size_t* available, std::size_t* total) {
  *available = *total = ptx::kMemoryBytes;
  return cudaSuccess;
}

cudaError_t cudaMalloc(void** memory, std::size_t bytes) {
  if (bytes > ptx::kMemoryBytes) return cudaErrorMemoryAllocation;
  ++runtime().counts.allocations;
  *memory = std::bit_cast<void*>(ptx::device_memory().allocate(bytes));
  emulator::Counts& counts = runtime().counts;
  counts.most_bytes_held = std::max(counts.most_bytes_held, counts.bytes_held += runtime().held[*memory] = bytes);
  return cudaSuccess;
}

cudaError_t cudaFree(void* memory) {
  if (memory == nullptr) return cudaSuccess;
  runtime().counts.bytes_held -= std::exchange(runtime().held[memory], 0);
  return guarded("cudaFree", [&] { ptx::device_memory().release(ptx::address_of(memory)); });
}

cudaError_t cudaMallocHost(void** memory, std::size_t bytes) {
  *memory = std::malloc(bytes);
  return *memory != nullptr ? cudaSuccess : cudaErrorMemoryAllocation;
}
cudaError_t cudaFreeHost(void* memory) {
  std::free(memory);
  return cudaSuccess;
}

cudaError_t cudaMemsetAsync(void* memory, int value, std::size_t bytes, cudaStream_t /*stream*/) {
  return guarded("cudaMemsetAsync", [&] { std::memset(emulator::on_host({memory, bytes}), value, bytes); });
}

cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind,
                            cudaStream_t /*stream*/) {
  const bool up = !ptx::is_on_device(from);
  const bool down = !ptx::is_on_device(to);
  if (bytes == 0) return runtime().stuck;
  if (kind != cudaMemcpyDefault && (up != (kind == cudaMemcpyHostToDevice) || down != (kind == cudaMemcpyDeviceToHost)))
    return cudaErrorInvalidValue;
  runtime().counts.bytes_down += down ? bytes : 0;
  return guarded("cudaMemcpyAsync", [&] {
    std::memcpy(down ? to : emulator::on_host({to, bytes}), up ? from : emulator::on_host({from, bytes}), bytes);
  });
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned /*flags*/) {
  *stream = reinterpret_cast<cudaStream_t>(&runtime());
  return cudaSuccess;
}
cudaError_t cudaStreamDestroy(cudaStream_t /*stream*/) { return cudaSuccess; }
cudaError_t cudaStreamSynchronize(cudaStream_t /*stream*/) {
  ++runtime().counts.waits;
  return runtime().stuck;
}
}
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming,readability-inconsistent-declaration-parameter-name)
